"""Estimates in numbered columns and lettered panels, over what is known of each fit."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from string import ascii_uppercase
from typing import Any

from firmfin.errors import InputError, unknown_name
from firmfin.reporting.exhibits import Block, Cell, Heading, Table
from firmfin.reporting.fits import Fit
from firmfin.reporting.labels import Labels
from firmfin.reporting.layout import number_text
from firmfin.reporting.options import RegressionOptions
from firmfin.reporting.precision import (
    probability,
    row_decimals,
    scale_notes,
    sized,
    stars_at,
    stars_note,
    statistic,
)
from firmfin.reporting.regression import footer
from firmfin.reporting.regression.columns import (
    Column,
    all_terms,
    by_term,
    heading_rows,
    matching,
    shown_terms,
    spanned,
    with_one_constant,
)

Panels = Mapping[str, Sequence[Column]]


def build_table(
    panels: Panels,
    options: RegressionOptions,
    labels: Labels,
    *,
    id: str,
    caption: Any,
    notes: Sequence[Any] = (),
    first_number: int = 1,
) -> Table:
    """A lone panel is titled ``""``. The caption and each note are text or a label."""
    panels = with_one_constant(panels)
    width = max(map(len, panels.values()))
    fits = [column.fit for columns in panels.values() for column in columns]
    terms = all_terms(fits)
    controls = {name: matching(held, terms, "controls") for name, held in options.controls.items()}
    shown = shown_terms(terms, options, [term for held in controls.values() for term in held])
    scales = by_term(options.scale, terms, "scale", 1.0)
    digits = by_term(options.digits, terms, "digits", None)
    chosen = _chosen_statistics(fits, options, labels)
    tested = matching(options.equal_slopes, terms, "equal_slopes")
    header, in_panels = _header(panels, labels, width)
    numbers = [f"({first_number + position})" for position in range(width)]

    blocks: list[Block] = []
    places: dict[str, Fit] = {}
    lacks_test = False
    for index, (title, columns) in enumerate(panels.items()):
        own = [column.fit for column in columns]
        letter = ascii_uppercase[index % 26] * (index // 26 + 1) if title else ""
        places |= {letter + number: fit for number, fit in zip(numbers, own, strict=False)}
        headings = heading_rows(columns, labels)
        body: list[list[Cell]] = [[n, *headings[n]] for n in in_panels if any(headings[n])]
        for term in shown:
            body += _term_rows(term, own, options, labels, scales[term], digits[term])
        known = footer.statistic_rows(own, labels)
        under = footer.indicator_rows(own, controls, labels)
        under += [known[name] for name in chosen if name in known]
        equality = list(footer.equality_rows(own, tested, labels))
        lacks_test |= any(footer.NO_TEST in row for row in equality)
        under += equality
        if not all(fit.facts.get("converged", True) for fit in own):
            answers = ("Yes" if fit.facts.get("converged", True) else "NO" for fit in own)
            under.append(["Converged", *answers])
        if not title:
            under[:0] = _added_rows(options, labels, width)
        lead = "" if title.startswith("Panel ") else f"Panel {letter}: "
        blocks.append(Block(_padded(body, width), title and labels(title, before=lead), index > 0))
        blocks += [Block(_padded(under, width), ruled=not title)] if under else []
    if options.rows and "" not in panels:
        blocks.append(Block(_added_rows(options, labels, width), ruled=True))

    has_p_values = any(fit.estimates["p_value"].notna().any() for fit in fits)
    return Table(
        id=id,
        label="",
        caption=labels.text(caption),
        header=[*header, ["", *numbers]],
        blocks=blocks,
        notes=[
            *map(labels.text, notes),
            *scale_notes(options.scale, "Estimates", labels),
            *footer.errors_note(places, options.below, labels),
            *stars_note(options.stars if has_p_values else ()),
            *([footer.NO_TEST_NOTE] if lacks_test else ()),
            *(footer.fit_notes(places) if options.fit_notes else ()),
        ],
        latex=labels.latex,
    )


def _padded(rows: Sequence[Sequence[Cell]], width: int) -> list[list[Cell]]:
    return [[*row, *[None] * (width + 1 - len(row))] for row in rows]


def _header(panels: Panels, labels: Labels, width: int) -> tuple[list[list[Heading]], list[str]]:
    """The heading rows that all panels share, and the names of those that each must state."""
    found = [heading_rows(columns, labels) for columns in panels.values()]
    widest = next(rows for rows in found if len(rows[""]) == width)
    header: list[list[Heading]] = []
    in_panels = []
    for name, texts in widest.items():
        if any(rows[name] != texts[: len(rows[name])] for rows in found):
            in_panels.append(name)
        elif name == "Dependent variable" and any(texts):
            is_shared = len(set(texts)) == 1
            row = spanned(texts, None if is_shared else widest["Specification"])
            header.insert(0 if is_shared else len(header), [Heading(name), *row])
        elif any(texts):
            header.append([Heading(""), *(spanned(texts) if name else map(Heading, texts))])
    return header, in_panels


def _term_rows(
    term: str,
    fits: Sequence[Fit],
    options: RegressionOptions,
    labels: Labels,
    scale: float,
    digits: int | None,
) -> Iterator[list[Cell]]:
    found = {fit: dict(fit.estimates.loc[term]) for fit in fits if term in fit.estimates.index}
    if not found:
        return
    for row in found.values():
        row |= {key: row[key] * scale for key in ("estimate", "std_error", "conf_low", "conf_high")}
    needed = row_decimals([(row["estimate"], row["std_error"]) for row in found.values()])
    estimates: dict[Fit, Cell] = {}
    below: dict[Fit, Cell] = {}
    for (fit, row), own in zip(found.items(), needed, strict=True):
        size: dict[str, Any] = {"decimals": own if digits is None else digits}
        size["chosen"] = digits is not None
        marks = stars_at(row["p_value"], options.stars)
        estimates[fit] = sized(row["estimate"], **size, stars=marks)
        below[fit] = _below(row, options.below, size)
    yield [labels(term), *map(estimates.get, fits)]
    if options.below != "none":
        yield ["", *map(below.get, fits)]


def _below(row: Mapping[str, float], kind: str, size: Mapping[str, Any]) -> Cell:
    if kind == "statistic":
        return sized(row[kind], 2, brackets=True)
    if kind == "p_value":
        return probability(row[kind], brackets=True)
    if kind != "conf_int":
        return sized(row["std_error"], **size, brackets=True)
    limits = [
        {math.inf: "∞", -math.inf: "−∞"}.get(limit) or number_text(sized(limit, **size))
        for limit in (row["conf_low"], row["conf_high"])
    ]
    return f"[{', '.join(limits)}]" if all(limits) else "–"


def _chosen_statistics(
    fits: Sequence[Fit], options: RegressionOptions, labels: Labels
) -> list[str]:
    known = footer.statistic_rows(fits, labels)
    if options.statistics is None:
        # A shared estimator gets a row only if it gives an account of itself, other than OLS.
        stated = {(fit.facts.get("statistics") or {}).get("Estimator") for fit in fits}
        is_stated = bool(stated - {None, "OLS"})
        differs = len({fit.facts.get("estimator") for fit in fits}) > 1
        idle = set() if is_stated or differs else {"Estimator"}
        if all(fit.among_quantiles or fit.tau is None for fit in fits):
            idle.add(footer.QUANTILE)  # The headings give it.
        return [name for name in known if name not in idle]
    chosen = []
    for wanted in options.statistics:
        key = {"n": "observations"}.get(_typed(wanted), _typed(wanted))
        named = [n for n in known if key == _typed(n) or _typed(n).startswith(f"{key} (")]
        named = list(known) if wanted == "*" else named
        if not named:
            raise InputError(unknown_name("row under `statistics`", wanted, known))
        chosen += named
    return list(dict.fromkeys(chosen))


def _typed(name: str) -> str:
    """As it can be typed on any keyboard."""
    return name.lower().replace("²", "2").replace("_", " ")


def _added_rows(options: RegressionOptions, labels: Labels, width: int) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    for name, values in options.rows.items():
        if len(values) != width:
            raise InputError(
                f"The row {name!r} has {len(values)} entries for {width} columns. Give one each."
            )
        # What the user typed is shown as typed: a year gets no comma, and 0.5 no zeros.
        typed = [v if v is None or isinstance(v, bool) else str(v) for v in values]
        rows.append([labels(name), *(statistic(name, value) for value in typed)])
    return rows


def with_csv_names(table: Table, columns: Sequence[Column]) -> Table:
    """For programs, which find a column by its fit's name."""
    return replace(table, csv_header=["", *(column.fit.name for column in columns)])
