"""From a panel to the likelihood's quantile slopes, their covariance and their cautions."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from firmfin.errors import ConvergenceWarning
from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.common.design import Panel
from firmfin.estimators.panel_quantile.covariance import Covariance
from firmfin.estimators.panel_quantile.diagnostics import FEW_UNITS, of_missing_errors
from firmfin.estimators.panel_quantile.location_scale.inference import OVERALL, infer
from firmfin.estimators.panel_quantile.location_scale.maximise import maximise
from firmfin.estimators.panel_quantile.location_scale.model import Model
from firmfin.estimators.panel_quantile.paths import Caution, Paths, listed
from firmfin.estimators.panel_quantile.projection import Design, clock
from firmfin.estimators.panel_quantile.regression import DegenerateError, Regression
from firmfin.formatting import format_number, format_p_value

# With a smaller share of units that have three rows, the panel counts as one of two periods.
FEW_LONGER = 0.2
MANY_TIES = 0.1
MANY_FLOORED = 0.1
PERSISTENT = 0.9
LEVEL = 0.05
_FAILURES = {
    "shape": 'a regressor changes the errors\' shape (use method="location_scale_shape")',
    "linearity": "a regressor's effect bends (transform it, or add its square)",
    "dependence": "the errors are not an AR(1) (use periods further apart)",
    "exogeneity": "later regressors predict the outcome (leave out those that respond to it)",
}


def likelihood_paths(
    panel: Panel, design: Design, regression: Regression, quantiles: Sequence[float], shapes: bool
) -> Paths:
    """The likelihood is fitted to the within residuals, and its slopes added to least squares'."""
    y = panel.within(regression.ols_residuals)
    unit = 1.25 * np.abs(y).mean() * np.sqrt(len(y) / (len(y) - len(panel.units)))
    if not unit > 1e-9 * regression.ols_residuals.std():
        raise DegenerateError("The regressors and the unit effects explain the outcome exactly.")
    count = len(panel.names)
    scales = np.append(panel.x.std(axis=0), np.ones(design.dummies.shape[1]))
    columns = np.hstack([panel.x, design.dummies])
    model = _model(panel, y / unit, (columns - columns.mean(axis=0)) / scales, shapes)
    point, reached = maximise(model)
    inference = infer(model, point, count)

    def effects(shift: Floats | float) -> Floats:
        return model.effects(point.theta + shift, np.array(quantiles)) * unit / scales

    small, centre = 1e-6, effects(0.0)
    sampling = [(effects(small * axis) - centre) / small for axis in inference.root.T]
    root = np.stack(
        [*sampling, model.rounding(point.theta, np.array(quantiles)) * unit / scales], -1
    )
    leading = root[:, :count].reshape(-1, root.shape[-1])
    kept = slice(1, 1 + len(scales))
    errors = Covariance(leading @ leading.T, (root**2).sum(axis=-1))
    errors = errors.without(design.thin_terms(quantiles)[:, kept])
    converged = reached and inference.is_maximum
    rho = model.dependence(point.theta)[0] if model.is_serial else 0.0
    short = (
        "With two periods a unit, the errors are taken to be independent, and their spread to "
        "depend on the current regressors alone."
    )
    return Paths(
        names=design.names[kept],
        reported=count,
        coefficients=(design.to_terms @ regression.ols)[kept] + centre,
        variances=errors.variances,
        joint=errors.joint,
        fits=pd.DataFrame(
            {"sigma": np.nan, "loss": np.nan, "converged": converged},
            pd.Index(quantiles, name="tau"),
        ),
        cautions=[
            *_of_maximum(converged, model.floored_share(point.theta), rho),
            *_of_sample(panel, quantiles),
            *_rejections(inference.tests, shapes),
            *of_missing_errors(errors.variances, design.names[kept]),
        ],
        remarks=[] if model.is_serial else [short],
        rho=rho,
        specification=inference.tests,
    )


def _model(panel: Panel, y: Floats, columns: Floats, shapes: bool) -> Model:
    regressors, dummies = np.hsplit(columns, [len(panel.names)])
    means = regressors - panel.within(regressors)
    # One difference per unit cannot tell serial correlation from a smaller spread, nor the
    # regressors' part in the spread from that of their means or of the periods.
    is_long = bool((panel.sizes > 2).mean() >= FEW_LONGER)
    elapsed = np.diff(clock(panel), prepend=0)
    elapsed[panel.starts[:-1]] = 0
    return Model(
        y=y,
        location=panel.within(columns),
        spread=np.hstack([regressors, dummies * is_long, means * is_long]),
        shape=np.hstack([regressors, means * is_long]) if shapes else regressors[:, :0],
        elapsed=elapsed,
        starts=panel.starts,
        is_serial=is_long,
    )


def _of_maximum(converged: bool, floored: float, rho: float) -> Iterator[Caution]:
    if not converged:
        yield Caution(
            "The likelihood's maximum was not reached. Winsorise or transform the outcome and "
            "the regressors, or use fewer terms.",
            ConvergenceWarning,
        )
    if floored > MANY_FLOORED:
        yield Caution(
            f"The errors of {floored:.0%} of the rows are too small beside the others' to be "
            "fitted. Winsorise the outcome, or use its logarithm or a ratio."
        )
    elif rho > PERSISTENT:
        yield Caution(
            f"The errors' autocorrelation is {format_number(rho, 2)}, so they can hardly be told "
            "from the unit effect, and how the slopes change with tau is poorly measured. "
            "Winsorise any outliers, model diff() of the outcome, or use periods further apart."
        )


def _of_sample(panel: Panel, quantiles: Sequence[float]) -> Iterator[Caution]:
    tied = np.unique(panel.y, return_counts=True)[1].max()
    if tied > max(MANY_TIES * len(panel.y), 5):
        yield Caution(
            f"{tied / len(panel.y):.0%} of the outcomes share one value, but the likelihood is "
            "that of a continuous outcome. Model those rows apart."
        )
    if extreme := [tau for tau in quantiles if min(tau, 1 - tau) * len(panel.y) < 10]:
        yield Caution(
            f"At tau = {listed(extreme)}, fewer than 10 rows lie beyond the quantile, so the "
            "estimates rest on the model's form rather than on the data."
        )
    if len(panel.units) < FEW_UNITS:
        yield Caution(
            f"With only {len(panel.units)} units, the standard errors are rough, and the "
            "specification test can detect little."
        )


def _rejections(tests: pd.DataFrame, shapes: bool) -> Iterator[Caution]:
    p_values = tests.set_index("assumption")["p_value"]
    overall = p_values.pop(OVERALL)
    if overall < LEVEL:
        reasons = dict(_FAILURES)
        if shapes:
            reasons["shape"] = "the errors' shape changes more than it allows (transform y)"
        failed = p_values.index[p_values * len(p_values) < LEVEL]
        yield Caution(
            f"The specification test rejects the model (p-value {format_p_value(overall)}), so "
            f"its slopes are approximations: {'; '.join(reasons[name] for name in failed)}."
        )
