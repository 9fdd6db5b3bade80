"""Value labels, as Stata stores them and as R's haven carries them over."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from firmfin.data.read_options import ReadOptions
from firmfin.data.values.cells import number_text
from firmfin.data.values.columns import role_of

# With fewer of its values labelled, a variable is a scale or an amount with some named points.
_LABELLED_SHARE = 0.75
_GRADE = re.compile(r"(?:[A-Za-z]|\d)(?![\w+-])")


def labelled(
    name: str, codes: pd.Series, labels: Mapping[Any, str], options: ReadOptions, notes: list[str]
) -> pd.Series:
    """What Stata would show for `codes`, in their order, unless they are the values themselves."""
    present = sorted(codes.dropna().unique())
    bare = [code for code in present if code not in labels]
    if len(bare) == len(present):
        return codes
    shown = {code: labels.get(code) or number_text(code) for code in present}
    role, share = role_of(name, options), 1 - len(bare) / len(present)
    if role == "numeric":
        # Stata's encode turns 2015 and 2016 into 1 and 2.
        numbers = pd.to_numeric(pd.Series(shown), errors="coerce")
        return codes if bare or numbers.isna().any() else codes.map(numbers)
    if role == "identifiers" and len(set(shown.values())) < len(shown):
        notes.append(f"Column {name!r} gives one label to several codes, so its codes were read.")
        return codes
    if bare and role != "text" and share < _LABELLED_SHARE:
        if share >= 0.5:
            notes.append(
                f"Column {name!r} was read as codes, because {number_text(bare[0])} has no label. "
                "For the labels, list it in the text option."
            )
        return codes
    if bare:
        notes.append(
            f"Column {name!r} has no label for {number_text(bare[0])}, which was read as text. "
            "For the codes, list it in the numeric option."
        )
    levels = list(dict.fromkeys(shown.values()))
    # An alphabetical order is only what encode gives by default: A, AA, AAA is no ranking.
    # Grades such as A, B, C or "1 poor", "2 fair" are ranked by their alphabet.
    ordered = levels != sorted(levels) or all(map(_GRADE.match, levels))
    return codes.map(shown).astype(pd.CategoricalDtype(levels, ordered=ordered))
