"""Where things live, checksums, and writes that are all or nothing."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from firmfin.imports import PACKAGE_FOLDER

RAW = Path("data/raw")
DERIVED = Path("data/derived")
DATASETS = DERIVED / "datasets"
REPORTS = Path("reports")
EXHIBITS = REPORTS / "exhibits"
LOGS = Path("logs")
CONFIG = Path("config/config.yaml")


def project_folder() -> Path:
    """The Snakefile, default config and lock file: inside a wheel, or the checkout."""
    packaged = PACKAGE_FOLDER / "_project"
    return packaged if packaged.is_dir() else PACKAGE_FOLDER.parents[1]


def snakefile() -> Path:
    """firmfin's Snakefile, for `include:` in your own."""
    return project_folder() / "Snakefile"


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest_of(value: Any) -> str:
    """A short digest of a JSON value. The order of keys counts, as it can order a table."""
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def write_atomically(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_json(path: Path) -> Any:
    """The file's value, or None if it is missing or damaged."""
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
