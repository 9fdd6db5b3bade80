"""`firmfin init` and `firmfin new`: a new work folder, or a project to edit."""

from importlib.util import find_spec
from pathlib import Path

from firmfin.errors import InputError
from firmfin.pipeline.files import CONFIG, RAW, project_folder, write_atomically
from firmfin.pipeline.planning.schema import config_schema

_IGNORED = "/data/\n/logs/\n/reports/\n/.snakemake/\n__pycache__/\n"


def create_work_folder(folder: Path) -> None:
    if (folder / CONFIG).exists():
        raise InputError(f"{folder / CONFIG} exists, and was left as it is. Name a new folder.")
    starter = (project_folder() / "config/starter.yaml").read_text(encoding="utf-8")
    (folder / RAW).mkdir(parents=True, exist_ok=True)
    write_atomically(folder / CONFIG, starter)


def create_project(folder: Path, *, empty: bool) -> None:
    """Nothing is written if any of the project's files is there already."""
    template = project_folder() / "config" / ("empty_project" if empty else "new_project")
    texts = {
        path.relative_to(template): path.read_text(encoding="utf-8")
        for path in sorted(template.rglob("[!.]*"))
        if path.is_file() and "__pycache__" not in path.parts
    }
    texts[CONFIG.with_name("schema.json")] = config_schema()
    if not empty:
        texts[RAW / "grunfeld.csv"] = _grunfeld().read_text(encoding="utf-8")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a new folder.")
    for name in (CONFIG, *texts):
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists, and was left as it is. Name a new folder.")
    if not (folder / ".gitignore").exists():
        texts[Path(".gitignore")] = _IGNORED
    (folder / RAW).mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        write_atomically(folder / name, text)


def _grunfeld() -> Path:
    statsmodels = find_spec("statsmodels")  # Importing it would take seconds.
    assert statsmodels and statsmodels.origin
    return Path(statsmodels.origin).parent / "datasets/grunfeld/grunfeld.csv"
