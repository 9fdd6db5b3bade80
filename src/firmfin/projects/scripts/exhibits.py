"""A table or figure made by a script."""

import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure as Drawing
from PIL import Image

from firmfin.errors import InputError
from firmfin.projects.scripts.external import read_output, run_program
from firmfin.projects.scripts.function import call_function
from firmfin.reporting.exhibits import Figure, Table
from firmfin.reporting.frames import frame_table, picture

_FORMATS = {".pdf": "pdf", ".png": "png", ".jpg": "png", ".jpeg": "png"}
_PDF_DATE = re.compile(rb"(/(?:Creation|Mod)Date ?\(D:)\d{14}")


def scripted_exhibit(
    tables: Mapping[str, pd.DataFrame],
    fits: Mapping[str, Mapping[str, pd.DataFrame]],
    *,
    id: str,
    script: Mapping[str, Any],
    title: Any,
    notes: Sequence[Any],
    labels: Mapping[str, Any],
    row_level: bool | None,
) -> list[Table | Figure]:
    """It may show single firms, so by default it is as private as its data."""
    inputs = dict(tables) | {
        key: pd.concat(variants, names=["variant"]).reset_index(0).reset_index(drop=True)
        for key, variants in fits.items()
    }
    if script["language"] == "function":
        value = call_function(script, inputs)
    else:
        with run_program(script, inputs) as out:
            is_table = any(out.glob("data.*")) and not _pictures(out)
            value = read_output(out, "data", script) if is_table else _picture(out, id, script)
    caption = title or id.replace("_", " ").capitalize()
    words: dict[str, Any] = {"id": id, "caption": caption, "notes": notes, "labels": labels}
    value = value.to_frame() if isinstance(value, pd.Series) else value
    exhibit: Table | Figure
    if isinstance(value, pd.DataFrame):
        exhibit = frame_table(value, **words)
    elif isinstance(value, _Files):
        exhibit = picture(dict(value), **words)
    elif isinstance(drawing := getattr(value, "figure", None), Drawing):  # Axes serve too.
        exhibit = picture(drawing, **words)
    else:
        raise InputError(
            f"{script['file']} must return a matplotlib figure or a DataFrame, "
            f"not {type(value).__name__}."
        )
    return [replace(exhibit, row_level=bool(tables) if row_level is None else row_level)]


class _Files(dict[str, bytes]):
    """One picture's bytes, by format."""


def _pictures(out: Path) -> list[Path]:
    return [path for path in sorted(out.iterdir()) if path.suffix.lower() in _FORMATS]


def _picture(out: Path, id: str, script: Mapping[str, Any]) -> _Files:
    """Of several pictures, the one that is named like the exhibit."""
    found = _pictures(out)
    found = [path for path in found if path.stem == id] or found
    files = _Files({_FORMATS[path.suffix.lower()]: _content(path) for path in found})
    if not files or len(files) < len(found) or not all(files.values()):
        wrote = ", ".join(f"out/{path.name}" for path in sorted(out.iterdir())) or "nothing"
        raise InputError(
            f"{script['file']} must write one picture in out/, as PDF, PNG or both, or a table as "
            f"out/data.csv. It wrote {wrote}. Of several, name the one to use {id}."
        )
    return files


def _content(path: Path) -> bytes:
    if path.suffix.lower() in (".jpg", ".jpeg"):
        Image.open(path).save(converted := io.BytesIO(), "png")
        return converted.getvalue()
    # R and Stata date their PDFs, which would make every rerun a change.
    return _PDF_DATE.sub(rb"\g<1>19700101000000", path.read_bytes())
