"""Signs in a dynamic GMM fit that its estimates or tests mislead."""

from collections.abc import Iterator

import pandas as pd

from firmfin.estimators.dynamic_gmm.gmm import Model
from firmfin.formatting import format_number, format_p_value

# The bias in standard errors grows as √(instruments / F). Both limits were set by simulation.
_MOST_INSTRUMENTS_PER_F, _LEAST_F = 6.0, 2.5


def too_many_instruments(model: Model, units: int, collapse: bool) -> Iterator[str]:
    count, rank = len(model.z.keys), len(model.first.weight.kept)
    fewer = "Give gmm a last lag, as in [2, 4]." if collapse else "Use collapse=True."
    if rank > units:
        yield (
            f"The {rank} instruments outnumber the {units} units, so the two-step weighting "
            f"matrix is singular, estimates are biased and Hansen's test cannot reject. {fewer}"
        )
    elif (usable := len(model.second.weight.kept) if model.second else 0) < count:
        yield (
            f"The weighting matrix is singular: {count - (usable or rank)} of the {count} "
            f"instruments add nothing to the others, and were left out of it. {fewer}"
        )


def weak_instruments(
    strength: pd.Series, count: int, *, system: bool, collapse: bool
) -> Iterator[str]:
    least = strength.min()
    if not least < max(_LEAST_F, count / _MOST_INSTRUMENTS_PER_F):
        return
    if least >= _LEAST_F:
        remedy = "Give gmm a last lag, as in [2, 4]." if collapse else "Use collapse=True."
    elif not system:
        remedy = (
            "Lagged levels say little about the changes of a persistent series. Use system=True "
            "and collapse=True, if units are near their long-run means."
        )
    elif collapse:
        remedy = "Large unit effects weaken the equation in levels."
    else:
        remedy = "Use collapse=True."
    if least < _LEAST_F:
        remedy += " Add anderson_rubin=True for intervals that hold with weak instruments."
    yield (
        f"The {count} instruments are many or weak for {strength.idxmin()!r} (first-stage F = "
        f"{format_number(least)}), which biases the estimates. {remedy}"
    )


def rejected(tests: pd.DataFrame, first_lag: int | None) -> Iterator[str]:
    """At 1%, so that a sound model seldom gets a warning."""
    p_values = tests["p_value"]
    if first_lag == 2 and p_values["AR(2)"] < 0.01:
        yield (
            f"The errors are serially correlated (AR(2) test, p = "
            f"{format_p_value(p_values['AR(2)'])}), so the outcome's second lag is no valid "
            "instrument. Start gmm at lag 3, or add a lag of the outcome to the formula."
        )
    if (p_value := p_values.get("Difference in Hansen, levels", 1.0)) < 0.01:
        yield (
            f"The instruments of the equation in levels are rejected (p = "
            f"{format_p_value(p_value)}). Use system=False, or name in gmm each regressor that "
            "is related to the unit effects."
        )
    elif p_values["Hansen"] < 0.01:
        yield (
            f"Hansen's test rejects the instruments (p = {format_p_value(p_values['Hansen'])}). "
            "Start gmm at later lags, or name in it the regressors that are not strictly exogenous."
        )
