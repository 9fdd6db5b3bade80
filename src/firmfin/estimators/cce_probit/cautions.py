"""What a mean group's notes say, and when."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from firmfin.estimators.cce_probit.bias import TOLERABLE_BIAS, Bias
from firmfin.estimators.cce_probit.notes import Failure, Remark
from firmfin.estimators.common.arrays import Floats
from firmfin.formatting import format_number

NOT_CONVERGED = "did not converge"
SEPARATED = "separated, so maximum likelihood does not exist"

# With fewer, the normal quantile leaves a 95% interval covering less than 91%.
FEWEST_UNITS = 8


def failure_notes(units: pd.Index, reasons: np.ndarray) -> Iterator[str]:
    remedies = {
        NOT_CONVERGED: "Raise max_iterations, or use fewer terms.",
        SEPARATED: "The rest are a selected sample. Use firth=True to keep them all.",
    }
    for reason, remedy in remedies.items():
        if (lost := reasons == reason).any():
            yield Failure(f"Excluded {_listed(units[lost])}: {reason}. {remedy}")


def bias_notes(
    bias: Bias, names: Sequence[str], means: Floats, errors: Floats, link: str
) -> Iterator[str]:
    """For the (2, k) slopes and marginal effects whose intervals cannot bear their bias."""
    remedy = 'method="random_coefficients"' + ("" if link == "probit" else ' with link="probit"')
    total, allowances = bias.total, bias.allowances(errors[1])
    subjects = ["slope"] if link == "linear" else ["slope", "marginal effect"]
    for quantity, subject in enumerate(subjects):
        for regressor, name in enumerate(names):
            mean, error, size = (values[quantity, regressor] for values in (means, errors, total))
            allowed = allowances[regressor] if quantity else 0.0
            beyond = max(size - max(allowed, 0.0), min(allowed, 0.0) - size)
            if beyond > bias.tolerable[quantity, regressor] * error:
                yield (
                    f"The {subject} of {name!r}, {_quoted(mean, error)}, has an estimated bias of "
                    f"{format_number(size, 2)}, because {bias.main_source(quantity, regressor)}. "
                    f"Its interval may miss too often. Use {remedy}."
                )
            elif allowed:
                yield Remark(
                    f"The marginal effect of {name!r} has a bias of about "
                    f"{format_number(allowed, 2)}, which its interval and p-value allow for. "
                    f"{remedy} avoids it."
                )


def dominance_notes(units: pd.Index, names: Sequence[str], slopes: Floats) -> Iterator[str]:
    """Flag a slope whose mean, or its error, is set by its few most extreme units.

    Up to five units, and a tenth of all, are left out in turn. They dominate if the mean then
    moves by three of its new standard errors, or if that error is less than half the old one.
    """
    for name, values in zip(names, slopes.T, strict=True):
        order = np.argsort(-np.abs(values - np.median(values)), kind="stable")
        mean, error = _mean_and_error(values)
        for count in range(1, min(5, len(values) // 10) + 1):
            new_mean, new_error = _mean_and_error(values[order[count:]])
            if abs(mean - new_mean) > 3 * new_error or new_error < error / 2:
                yield (
                    f"The mean for {name!r} is dominated by {_listed(units[order[:count]])}: it is "
                    f"{_quoted(mean, error)}, and {_quoted(new_mean, new_error)} for the rest. "
                    "Look at .units; a regressor that barely varies within a unit is the usual "
                    "cause."
                )
                break


def root_note(
    several: pd.Index, rule: str, names: Sequence[str], slopes: Floats, others: Floats
) -> str:
    """`others` are the units' slopes under the other rule."""
    taken, other = {
        "first": ("the one reached from zero", "likeliest"),
        "likeliest": ("the one with the highest likelihood", "first"),
    }[rule]
    note = f"Firth's score has several roots for {_listed(several)}; {taken} is used."
    errors = slopes.std(axis=0, ddof=1) / np.sqrt(len(slopes))
    moves = np.abs((others - slopes).mean(axis=0))
    if not (moves > TOLERABLE_BIAS / 2 * errors).any():
        return Remark(f"{note} The choice hardly moves the mean slopes.")
    moved = int(np.argmax(moves / np.maximum(errors, 1e-9 * moves.max())))
    return (
        f'{note} With root="{other}" the slope of {names[moved]!r} is '
        f"{format_number(others[:, moved].mean())}, not {format_number(slopes[:, moved].mean())}. "
        "An outlying regressor is the usual cause: winsorise it, or take its log."
    )


def rare_dependence_note(events: float) -> str:
    return (
        f"The CD test finds dependence too often when the median unit has only {events:g} rows "
        'with the rarer outcome. Use the test of a fit with method="random_coefficients".'
    )


def few_units_note(count: int) -> str:
    return (
        f"The standard errors come from the spread of only {count} units, so the intervals are too "
        f"narrow. Compare each statistic with Student's t on {count - 1} degrees of freedom."
    )


def _mean_and_error(values: Floats) -> tuple[float, float]:
    mean = values.sum() / len(values)
    centred = values - mean
    return mean, (centred @ centred / (len(values) - 1) / len(values)) ** 0.5


def _quoted(mean: float, error: float) -> str:
    return f"{format_number(mean)} (s.e. {format_number(error)})"


def _listed(units: pd.Index) -> str:
    shown = ", ".join(str(unit) for unit in units[:5]) + (", …" if len(units) > 5 else "")
    return f"{len(units)} unit{'s' if len(units) > 1 else ''} ({shown})"
