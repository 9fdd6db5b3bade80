"""`firmfin init`: a new work folder."""

from pathlib import Path

from firmfin.errors import InputError
from firmfin.pipeline.files import CONFIG, RAW, project_folder, write_atomically


def create_work_folder(folder: Path) -> None:
    if (folder / CONFIG).exists():
        raise InputError(f"{folder / CONFIG} exists, and was left as it is. Name a new folder.")
    starter = (project_folder() / "config/starter.yaml").read_text(encoding="utf-8")
    (folder / RAW).mkdir(parents=True, exist_ok=True)
    write_atomically(folder / CONFIG, starter)
