"""Which printed numbers would say little by matching. Our own values play no part."""

from collections.abc import Mapping

from firmfin.reporting.checks import Check, Key

REASONS = {
    "stuck": "a simulated rate that rounds to 0% or 100%",
    "follows": "an input, or a number that follows from other printed numbers",
    "repeats": "a number that the same statistic already has in its row or column",
}
_STUCK_WITHIN = 0.005


def reasons_to_discount(
    published: Mapping[Key, str], checks: Mapping[Key, Check]
) -> dict[Key, str]:
    """The first of `REASONS` that applies to each number, or '' if it is informative."""
    reasons = {}
    seen: set[tuple[object, ...]] = set()
    for key, printed in published.items():
        table, panel, row, column, statistic = key
        lines = {
            (table, panel, statistic, float(printed), *line)
            for line in (("row", row), ("column", column))
        }
        check = checks.get(key)
        if check and check.trials and _is_stuck(float(printed) / check.trials.scale):
            reasons[key] = "stuck"
        elif check and check.follows:
            reasons[key] = "follows"
        else:
            reasons[key] = "repeats" if lines & seen else ""
        seen |= lines
    return reasons


def _is_stuck(rate: float) -> bool:
    return not _STUCK_WITHIN <= rate <= 1 - _STUCK_WITHIN
