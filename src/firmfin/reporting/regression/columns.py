"""A table's columns, the headings over them, and the terms that they show."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from firmfin.errors import InputError, unknown_name
from firmfin.reporting.exhibits import Heading
from firmfin.reporting.fits import Fit
from firmfin.reporting.labels import Labels
from firmfin.reporting.options import TermOptions

CONSTANTS = ("Intercept", "(Intercept)", "const", "_cons")


@dataclass(frozen=True, eq=False)
class Column:
    """`group` spans the neighbours that share it. Both headings are final text."""

    fit: Fit
    heading: str = ""
    group: str = ""


def columns_of(
    fits: Sequence[Fit], labels: Labels, *, heading: str = "", group: str = ""
) -> list[Column]:
    """The fits of one variant. Its groups and quantiles are headed so, under its own heading."""
    if len(fits) == 1 and heading:
        return [Column(fits[0], heading, group)]
    columns = []
    for fit in fits:
        parts = [labels.level(fit.split, fit.group)] if fit.split else []
        parts += [f"τ = {fit.tau:g}"] if fit.among_quantiles else []
        over = ": ".join(filter(None, [group, heading]))
        columns.append(Column(fit, ", ".join(parts), over))
    return columns


def plot_lines(columns: Sequence[Column], labels: Labels) -> list[tuple[str, Fit]]:
    """Each fit under one name, which gives its outcome if they differ in that."""
    outcomes = [column.fit.facts.get("outcome") or "" for column in columns]
    lines = []
    for column, outcome in zip(columns, outcomes, strict=True):
        name = ", ".join(filter(None, [column.group, column.heading]))
        name += f" ({labels(outcome)})" if outcome and len({*outcomes} - {""}) > 1 else ""
        name += "" if column.fit.facts.get("converged", True) else ", not converged"
        lines.append((name, column.fit))
    return lines


def heading_rows(columns: Sequence[Column], labels: Labels) -> dict[str, list[str]]:
    """By the label that each has where panels differ in it."""
    groups, headings = [c.group for c in columns], [c.heading for c in columns]
    if any(groups) and not any(column.group and column.heading for column in columns):
        groups, headings = [c.group or c.heading for c in columns], [""] * len(columns)
    return {
        "Specification": groups,
        "Dependent variable": [labels(c.fit.facts.get("outcome") or "") for c in columns],
        "": headings,
    }


def spanned(texts: Sequence[str], within: Sequence[str] | None = None) -> list[Heading]:
    """Equal neighbours joined, though not across the headings that they stand `within`."""
    pairs = zip(texts, within or texts, strict=True)
    return [Heading(text, len(list(run))) for (text, _), run in groupby(pairs)]


def with_one_constant(panels: Mapping[str, Sequence[Column]]) -> dict[str, list[Column]]:
    """R, Stata and statsmodels each have their own name for the constant, which is one row."""
    terms = all_terms(column.fit for columns in panels.values() for column in columns)
    used = [name for name in CONSTANTS if name in terms]

    def renamed(column: Column) -> Column:
        own = [name for name in used if name in column.fit.estimates.index]
        if len(own) != 1:
            return column
        estimates = column.fit.estimates.rename(index={own[0]: used[0]})
        return replace(column, fit=replace(column.fit, estimates=estimates))

    return {title: list(map(renamed, columns)) for title, columns in panels.items()}


def all_terms(fits: Iterable[Fit]) -> list[str]:
    """In order of appearance, with the constant last."""
    terms = dict.fromkeys(term for fit in fits for term in fit.estimates.index)
    return sorted(terms, key=lambda term: term in CONSTANTS)


def matching(patterns: Iterable[str], terms: Sequence[str], key: str) -> list[str]:
    """The terms that the patterns name, in the patterns' order. Each must name one."""
    found: list[str] = []
    for pattern in patterns:
        wanted = _bare(pattern)
        expression = ".*".join(map(re.escape, wanted.split("*")))
        # A term may itself hold a star, and a factor's name stands for all its levels.
        named = [pattern] if pattern in terms else [t for t in terms if _bare(t) == wanted]
        named = named or [t for t in terms if {t, pattern} <= {*CONSTANTS}]
        named = named or [t for t in terms if re.fullmatch(expression, _bare(t))]
        named = named or [t for t in terms if _bare(t).startswith((f"{wanted}[", f"C({wanted})["))]
        if not named:
            raise InputError(unknown_name(f"term under `{key}`", pattern, terms))
        found += named
    return list(dict.fromkeys(found))


def _bare(term: str) -> str:
    """Without what a formula may spell in several ways: backticks, and spaces around signs."""
    return re.sub(r"\s*([,:+/-]|\*\*)\s*", r"\1", term.replace("`", ""))


def shown_terms(
    terms: Sequence[str], options: TermOptions, hidden: Iterable[str] = ()
) -> list[str]:
    left_out = {*matching(options.drop, terms, "drop")}
    kept = matching(options.keep, terms, "keep") or [t for t in terms if t not in {*hidden}]
    first = [term for term in matching(options.order, terms, "order") if term in kept]
    if shown := [term for term in dict.fromkeys([*first, *kept]) if term not in left_out]:
        return shown
    raise InputError("No term is left to show. Change `keep`, `drop` or `controls`.")


def by_term(setting: Any, terms: Sequence[str], key: str, default: Any) -> dict[str, Any]:
    """A setting given once or by pattern, for each term."""
    if not isinstance(setting, Mapping):
        return dict.fromkeys(terms, setting)
    given = {t: value for name, value in setting.items() for t in matching([name], terms, key)}
    return dict.fromkeys(terms, default) | given
