"""What stands under the coefficients: effects, counts, statistics and notes."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from firmfin.reporting.exhibits import Cell
from firmfin.reporting.fits import Fit
from firmfin.reporting.labels import Labels
from firmfin.reporting.precision import listed, probability, statistic

Rows = dict[str, list[Cell]]

BELOW = {
    "std_error": "Standard errors are in parentheses",
    "statistic": "t-statistics are in parentheses",
    "p_value": "p-values are in parentheses",
    "conf_int": "95% confidence intervals are in brackets",
}
QUANTILE = "Quantile"
NO_TEST = "n/a"
NO_TEST_NOTE = "n/a: the covariance of the slopes is singular or unknown, so there is no test."
_FIGURE = re.compile(r"(?<![\w.])-?\d[\d,]*(\.\d+)?(e[+-]\d+)?")


def indicator_rows(
    fits: Sequence[Fit], controls: Mapping[str, Sequence[str]], labels: Labels
) -> list[list[Cell]]:
    """Yes or No for each set of controls, and of effects."""
    rows: list[list[Cell]] = []
    for name, terms in controls.items():
        # Counted by variable, since samples differ in which levels of a factor they hold.
        variables = [{t.partition("[")[0] for t in terms if t in f.estimates.index} for f in fits]
        whole = set().union(*variables)
        answers = ["No" if not own else "Yes" if own == whole else "Some" for own in variables]
        rows.append([labels(name), *answers])
    effects = [{_unordered(name): name for name in f.facts.get("effects") or ()} for f in fits]
    for key, name in _union(effects).items():
        answers = [_has_effect(fit, key, own) for fit, own in zip(fits, effects, strict=True)]
        shown = name if name in labels else name.replace("^", " × ").replace("`", "")
        kind = " random effects" if name.endswith(" (random)") else " effects"
        rows.append([labels(shown.removesuffix(" (random)"), after=kind), *answers])
    return rows


def _unordered(effect: str) -> frozenset[str]:
    return frozenset(effect.split("^"))


def _has_effect(fit: Fit, effect: frozenset[str], own: Mapping[frozenset[str], str]) -> str:
    if effect in own:
        return "Yes"
    if any(effect < other for other in own):
        return "Absorbed"  # As year effects are by industry × year effects.
    # A script may have removed effects without saying so.
    is_known = own or (fit.facts.get("outcome") and fit.facts.get("estimator") != "script")
    return "No" if is_known else ""


def _union(mappings: Iterable[Mapping[Any, Any]]) -> dict[Any, Any]:
    return {key: value for mapping in mappings for key, value in mapping.items()}


def statistic_rows(fits: Sequence[Fit], labels: Labels) -> Rows:
    """By the name that `statistics` chooses them with; each is led by its label."""
    facts = [fit.facts for fit in fits]
    values: dict[str, list[Any]] = {
        "Estimator": [labels(fact.get("estimator") or "") or None for fact in facts],
        QUANTILE: [None if fit.tau is None else f"{fit.tau:g}" for fit in fits],
        "Observations": [fact.get("nobs") for fact in facts],
        "Units": [fact.get("units") for fact in facts],
    }
    titles = {QUANTILE: "Quantile (τ)"}
    clusters = [fact.get("clusters") or {} for fact in facts]
    for name in _union(clusters):
        values[f"Clusters ({name})"] = [own.get(name) for own in clusters]
        titles[f"Clusters ({name})"] = f"Clusters ({labels.in_sentence(name)})"
    own = [_own_statistics(fit) for fit in fits]
    for name in _union(own):
        known = values.get(name, [None] * len(fits))
        values[name] = [found.get(name, old) for found, old in zip(own, known, strict=True)]
    rows: Rows = {}
    for name, row in values.items():
        if any(value is not None for value in row):
            shown = [labels(value) if isinstance(value, str) else value for value in row]
            title = labels(name) if name in labels else titles.get(name) or _titled(name, labels)
            rows[name] = [title, *(statistic(name, value) for value in shown)]
    return rows


def _titled(name: str, labels: Labels) -> str:
    """A statistic of one term, as in ``First-stage F, q``, takes that term's label."""
    kind, _, term = name.partition(", ")
    return labels(term, before=f"{kind}, ") if term in labels else name


def _own_statistics(fit: Fit) -> dict[str, Any]:
    """A statistic named as in ``Pseudo R², τ=0.5`` belongs to that quantile's column alone."""
    found = {}
    for name, value in (fit.facts.get("statistics") or {}).items():
        label, _, tau = name.partition(", τ=")
        if fit.tau is None:
            found[name] = value
        elif name not in ("τ", QUANTILE, "Quantile (τ)") and tau in ("", f"{fit.tau:g}"):
            found[label] = value
    return found


def equality_rows(
    fits: Sequence[Fit], terms: Sequence[str], labels: Labels
) -> Iterator[list[Cell]]:
    """The test of equal slopes, under the groups that it compares."""
    for term in ("", *terms):
        row: list[Cell] = []
        for _, run in groupby(fits, key=lambda fit: id(fit.equal_slopes)):
            groups = list(run)
            test = groups[0].equal_slopes or {}
            p_values = {"": test.get("p_value"), **(test.get("by_term") or {})} if test else {}
            if term not in p_values or len({fit.group for fit in groups}) < 2:
                row.append(None)
            elif (p_value := p_values[term]) is None or math.isnan(p_value):
                row.append(NO_TEST)
            else:
                row.append(probability(p_value, span=len(groups)))
            row += [None] * (len(groups) - 1)
        if any(row):
            title = labels(term, before="Equal slope of ", after=", p-value")
            yield [title if term else "Equal slopes, p-value", *row]


def errors_note(places: Mapping[str, Fit], below: str, labels: Labels) -> list[str]:
    """`places` names each fit's column, as in ``(2)``."""
    ways: dict[str, list[str]] = {}
    for place, fit in places.items():
        text = fit.facts.get("errors") or ""
        for name in fit.facts.get("clusters") or {}:
            pattern = rf"(?<![\w^]){re.escape(name)}(?![\w^])"
            text = labels.in_sentence(name).join(re.split(pattern, text))
        ways.setdefault(text.rstrip("."), []).append(place)
    lead = [f"{BELOW[below]}."] if below in BELOW else []
    if len(ways) == 1:
        how = next(iter(ways))
    else:
        how = "; ".join(f"{way} in {_ranges(where)}" for way, where in ways.items() if way)
    if how and below == "std_error":
        return [f"Standard errors, in parentheses, are {how}."]
    return [*lead, f"Standard errors are {how}."] if how else lead


def fit_notes(places: Mapping[str, Fit]) -> list[str]:
    """Each caution once, led by the columns that it concerns."""
    kinds: dict[str, dict[str, list[str]]] = {}
    for place, fit in places.items():
        for note in dict.fromkeys(fit.facts.get("notes") or ()):
            text = note if note.endswith((".", "?")) else f"{note}."
            kinds.setdefault(_FIGURE.sub("", text), {}).setdefault(text, []).append(place)
    notes = []
    for kind in kinds.values():
        columns = [place for where in kind.values() for place in where]
        # One column's notes that differ in a figure are separate facts, such as a test's steps.
        is_repeated = len(kind) > 2 and len(columns) == len(set(columns))
        for text, where in list(kind.items())[: 1 if is_repeated else None]:
            notes.append(text if len(where) == len(places) else f"In {_ranges(where)}: {text}")
        if is_repeated:
            others = [place for place in places if place in columns and place not in where]
            notes.append(f"Likewise in {_ranges(others)}, with other figures.")
    return notes


def _ranges(places: Sequence[str]) -> str:
    """As in ``(1)–(3) and (5)``."""
    runs: list[list[str]] = []
    for place in places:
        panel, _, number = place.rstrip(")").partition("(")
        if runs and runs[-1][-1] == f"{panel}({int(number) - 1})":
            runs[-1].append(place)
        else:
            runs.append([place])
    return listed([w for run in runs for w in ([f"{run[0]}–{run[-1]}"] if run[2:] else run)])
