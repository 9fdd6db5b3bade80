"""One run per work folder. The system releases the lock when its holder dies."""

import errno
import fcntl
from pathlib import Path
from typing import IO

from firmfin.errors import FirmfinError
from firmfin.pipeline.files import DERIVED


def lock_folder(workdir: Path) -> IO[str]:
    """The lock lasts until the returned file is closed."""
    (workdir / DERIVED).mkdir(parents=True, exist_ok=True)
    file = (workdir / DERIVED / "lock").open("a")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some cluster file systems have no locks. Refusing would make them unusable.
        if error.errno in (errno.EAGAIN, errno.EACCES):
            file.close()
            raise FirmfinError(
                f"Another run is using {workdir}. Wait for it to end, or choose another --workdir."
            ) from None
    return file
