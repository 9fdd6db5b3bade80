"""The record of each fetch, and the files that later fetches replaced."""

import json
import shutil
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from firmfin.pipeline.files import sha256_of

VINTAGES = Path("data/vintages")
FETCHES = VINTAGES / "fetches.jsonl"


@dataclass(frozen=True, kw_only=True)
class Fetch:
    """`file` is in data/raw/, `query` is the SQL, series or address, and `time` is in UTC.

    `rows` is None for a file that is not one table. `replaced` says where earlier files went.
    """

    format: int = 1
    source: str
    file: str
    service: str
    query: str
    time: str
    rows: int | None
    sha256: str
    replaced: Sequence[str] = ()

    def record(self, workdir: Path) -> None:
        (workdir / VINTAGES).mkdir(parents=True, exist_ok=True)
        with (workdir / FETCHES).open("a", encoding="utf-8") as file:
            file.write(json.dumps(asdict(self)) + "\n")


def fetches(workdir: Path) -> list[Fetch]:
    """Oldest first. A damaged line is passed over."""
    path, found = workdir / FETCHES, []
    for line in path.read_bytes().splitlines() if path.is_file() else ():
        try:
            found.append(Fetch(**json.loads(line)))
        except (TypeError, ValueError):
            continue
    return found


def keep(workdir: Path, earlier: Path) -> Path:
    """Copy a file among the vintages, under the day it was written and its checksum."""
    day = datetime.fromtimestamp(earlier.stat().st_mtime, UTC).date()
    kept = VINTAGES / f"{day}-{sha256_of(earlier)[:12]}" / earlier.name
    copy = workdir / kept
    copy.parent.mkdir(parents=True, exist_ok=True)
    copy.unlink(missing_ok=True)
    try:
        copy.hardlink_to(earlier.resolve())
    except OSError:
        shutil.copy2(earlier, copy)
    return kept
