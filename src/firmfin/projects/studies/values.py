"""Every number of a study by name, for a manuscript's text and for a paper's print."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from firmfin.errors import InputError, unknown_name
from firmfin.reporting.fits import Fit, named_fits
from firmfin.reporting.precision import decimals_needed

Key = tuple[str, ...]


class Value(NamedTuple):
    """`decimals` are those that a table would show. `p_value` is that of the value's term."""

    value: float
    decimals: int
    p_value: float = math.nan


def study_values(fits: Mapping[str, Mapping[str, Any]]) -> dict[Key, Value]:
    """By variant, term and statistic. What belongs to a whole fit has the term ''."""
    values: dict[Key, Value] = {}
    for variant, outputs in fits.items():
        for fit in named_fits(variant, outputs):
            name = fit.name.replace("τ=", "tau=")
            values |= {(name, *key): value for key, value in _values(fit)}
        test = outputs["fit"].get("equal_slopes") or {}
        for term, p_value in {"": test.get("p_value"), **test.get("by_term", {})}.items():
            if p_value is not None:
                values[variant, term, "equal_slopes_p_value"] = Value(p_value, 3, p_value)
    return {key: found for key, found in values.items() if math.isfinite(found.value)}


def _values(fit: Fit) -> Iterator[tuple[Key, Value]]:
    counts = {name: fit.facts.get(name) for name in ("nobs", "units")}
    for term, row in fit.estimates.to_dict("index").items():
        decimals = decimals_needed(row["estimate"], row["std_error"])
        for name, value in row.items():
            shown = {"statistic": 2, "p_value": 3}.get(name, decimals)
            yield (term, name), Value(value, shown, row["p_value"])
        # As in estimates.csv, where these stand in every term's row.
        for name, value in (("nobs", counts["nobs"]), ("tau", fit.tau)):
            if value is not None:
                yield (term, name), Value(value, 2 * (name == "tau"))
    clusters = {f"clusters {name}": n for name, n in fit.facts.get("clusters", {}).items()}
    for label, value in {**counts, **clusters, **fit.facts.get("statistics", {})}.items():
        if isinstance(value, int | float):
            decimals = 0 if isinstance(value, int) else decimals_needed(value, significant=3)
            yield ("", statistic_name(label)), Value(value, decimals)


def statistic_name(label: str) -> str:
    """`Within R²` is within_r2, `AR(2) p-value` is ar2_p_value, and `N` is nobs."""
    plain = unicodedata.normalize("NFKC", label).replace("τ", "tau").lower()
    word = re.sub(r"\W+", "_", re.sub(r"[()]", "", plain)).strip("_")
    return "nobs" if word in ("n", "observations") else word


def spelling(key: Key) -> str:
    """A key without spaces, and without the signs that LaTeX would not pass on as written."""
    return "|".join(re.sub(r"[\s\\{}%#~`]|(?<=\^)\^", "", part) for part in key).replace(
        "τ=", "tau="
    )


class Lookup:
    """Finds a value however its key is spaced. `parts` says what each part of a key is."""

    def __init__(self, values: Mapping[Key, Value], parts: Key) -> None:
        self._keys, self._parts = list(values), parts
        uses = Counter(map(spelling, values))
        self.values = {spelling(k): v for k, v in values.items() if uses[spelling(k)] == 1}

    def __getitem__(self, key: Key) -> Value:
        if spelling(key) in self.values:
            return self.values[spelling(key)]
        fitting = self._keys
        for place, part in enumerate(self._parts):
            names = list(dict.fromkeys(other[place] for other in fitting))
            fitting = [
                k
                for k in fitting
                if spelling(k[place : place + 1]) == spelling(key[place : place + 1])
            ]
            if not fitting:
                raise InputError(unknown_name(part, key[place], filter(None, names)))
        raise InputError(f"{' and '.join(map(str, fitting))} differ only in spaces or signs.")
