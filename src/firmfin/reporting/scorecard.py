"""The one tolerance rule, and a verdict for every printed number."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from firmfin.reporting.checks import Check, Key
from firmfin.reporting.exhibits import Number, Table
from firmfin.reporting.informative import reasons_to_discount
from firmfin.reporting.printed import read_published as read_published

VERDICTS = ("match", "erratum", "differs", "needs_data", "unchecked")
BASES = ("stated", "authors_code", "inferred")
KEY_COLUMNS = ("table", "panel", "row", "column", "statistic")
COLUMNS = (
    *("paper", *KEY_COLUMNS, "printed", "computed", "tolerance"),
    *("verdict", "basis", "note", "informative"),
)
STANDARD_ERRORS = 3.5

Published = Mapping[Key, str]


@dataclass(frozen=True)
class Comparison:
    """`z` is None unless the number is simulated."""

    tolerance: float
    within: bool
    z: float | None


@dataclass(frozen=True)
class Score:
    """`discount` is a key of `informative.REASONS`, '' if none applies, and None if not run."""

    key: Key
    printed: str
    verdict: str
    basis: str = ""
    computed: float | None = None
    tolerance: float | None = None
    z: float | None = None
    note: str = ""
    discount: str | None = None

    @property
    def informative(self) -> str:
        return "" if self.discount is None else "no" if self.discount else "yes"


def compare(computed: float, printed: str, check: Check) -> Comparison:
    """Half a unit of the last printed digit, plus 3.5 standard errors if simulated.

    z divides the gap by the simulation error and the print's rounding error together.
    """
    unit = 10.0 ** int(Decimal(printed).as_tuple().exponent)
    unit = min(unit, check.unit or unit)
    gap = computed - float(printed)
    variance = (check.std_error or 0.0) ** 2
    if not math.isfinite(variance):
        variance = 0.0  # An error that could not be estimated widens nothing.
    if trials := check.trials:
        successes = (computed * trials.ours + float(printed) * trials.paper) / trials.scale
        rate = min(max(successes / (trials.ours + trials.paper), 0.0), 1.0)
        variance += trials.scale**2 * rate * (1 - rate) * (1 / trials.ours + 1 / trials.paper)
    tolerance = unit / 2 + STANDARD_ERRORS * math.sqrt(variance)
    simulated = check.std_error is not None or check.trials is not None
    return Comparison(
        tolerance=tolerance,
        # Binary floats cannot hold an exact tie, such as 0.125 printed as 0.13.
        within=abs(gap) <= tolerance * (1 + 1e-9),
        z=gap / math.sqrt(variance + unit**2 / 12) if simulated else None,
    )


def score_tables(tables: Iterable[Table], published: Published, *, smoke: bool) -> list[Score]:
    """A score for each printed number, in the order of published.csv."""
    scores: dict[Key, Score] = {}
    checks: dict[Key, Check] = {}
    for table in tables:
        for number, check in table.checked_numbers():
            if check.key not in published or check.key in scores:
                problem = "is checked twice" if check.key in scores else "is not in published.csv"
                raise ValueError(f"{table.id}: {check.key} {problem}.")
            blank = Score(check.key, published[check.key], "unchecked", check.basis)
            if table.synthetic:
                score = replace(blank, verdict="needs_data", note="The source was a stand-in.")
            elif smoke:
                score = replace(blank, note="Smoke scale.")
            else:
                score = _judge(blank, number, check)
            scores[check.key], checks[check.key] = score, check
    # A number that no exhibit produces is a miss, not an excuse.
    for key in published.keys() - scores.keys():
        scores[key] = Score(
            key, published[key], "differs", "stated", note="No exhibit computes it."
        )
    reasons = reasons_to_discount(published, checks)
    return [replace(scores[key], discount=reasons[key]) for key in published]


def _judge(blank: Score, number: Number, check: Check) -> Score:
    if number.value is None:
        return replace(blank, verdict="differs", note=check.note or "No value was computed.")
    found = compare(number.value, blank.printed, check)
    score = replace(
        blank, computed=number.value, tolerance=found.tolerance, z=found.z, note=check.note
    )
    if found.within:
        return replace(score, verdict="match")
    ties = []
    if check.with_slip is not None:
        ties.append(compare(check.with_slip, blank.printed, check).within)
    if check.corrected is not None:
        ties.append(math.isclose(number.value, check.corrected, rel_tol=1e-3))
    if check.erratum and ties and all(ties):
        return replace(score, verdict="erratum", z=None, note=check.erratum.reason)
    return replace(score, verdict="differs")


def not_run(published: Published, note: str) -> list[Score]:
    return [Score(key, printed, "unchecked", note=note) for key, printed in published.items()]


def root_mean_square(z_values: Iterable[float | None]) -> float | None:
    """Near 1 when two simulations differ by chance alone."""
    squares = [z * z for z in z_values if z is not None]
    return math.sqrt(sum(squares) / len(squares)) if squares else None


def counts_by_basis(scores: Sequence[Score]) -> dict[str, Counter[str]]:
    """Verdict counts under each basis that occurs. A paper that was not run has basis ''."""
    counts = {
        basis: Counter(score.verdict for score in scores if score.basis == basis)
        for basis in (*BASES, "")
    }
    return {basis: count for basis, count in counts.items() if count}


def informative_matches(rows: Iterable[tuple[str, str, str]]) -> str:
    """The headline, from each number's verdict, basis and `informative`; '' with no match."""
    matches = [(basis, informative) for verdict, basis, informative in rows if verdict == "match"]
    if not matches:
        return ""
    counts = Counter(basis for basis, informative in matches if informative == "yes")
    total, little = counts.total(), len(matches) - counts.total()
    bases = ", ".join(f"{counts[basis]:,} {basis}" for basis in BASES if counts[basis])
    text = f"{total:,} informative match{'es' * (total != 1)}" + f" ({bases})" * bool(total)
    return f"{text}, and {little:,} that say{'s' * (little == 1)} little" if little else text


def scorecard_rows(paper: str, scores: Iterable[Score]) -> list[list[str | float | None]]:
    """Rows under `COLUMNS`."""
    return [
        [paper, *s.key, *(getattr(s, name) for name in COLUMNS[1 + len(KEY_COLUMNS) :])]
        for s in scores
    ]
