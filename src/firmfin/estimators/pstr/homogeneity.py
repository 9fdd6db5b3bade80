"""Tests of a homogeneous panel model against a smooth transition."""

from collections.abc import Sequence

import pandas as pd

from firmfin.estimators.pstr.bootstrap import Bootstrap
from firmfin.estimators.pstr.lm import taylor_tests, warned
from firmfin.estimators.pstr.options import column_names, flag, whole_number
from firmfin.estimators.pstr.sample import prepare_sample


def pstr_homogeneity(
    formula: str,
    data: pd.DataFrame,
    *,
    entity: str,
    time: str,
    transition: str | Sequence[str],
    order: int = 3,
    time_effects: bool = False,
    non_switching: str | Sequence[str] | None = None,
    direct_effect: bool = False,
    sequential: bool = False,
    draws: int = 999,
    seed: int = 0,
) -> pd.DataFrame:
    """Test whether the slopes vary with each candidate transition variable.

    Parameters
    ----------
    formula
        ``"y ~ x1 + x2"``. These slopes may switch under the alternative.
    transition
        One candidate column or several. All are tested on the same rows.
    order
        The highest power of the candidate in the auxiliary regression.
    non_switching
        Further regressors whose slopes stay constant, as ``"z1 + z2"`` or a list.
    direct_effect
        Control for a cubic in the candidate, so that its own effect is not taken for a change in
        the slopes. Without it, the test warns where the data show such an effect.
    sequential
        Row j tests power j given the lower powers, instead of powers 1 to j together.
        This is the sequence that chooses m.
    draws, seed
        Of the wild and wild-cluster bootstraps. Zero draws leaves them out.

    Returns
    -------
    DataFrame
        A row per candidate and order. `lm`, `f`, `hac` and `hac_f` each have a p-value in the
        column that ends in `_p`; `wb_p` and `wcb_p` are the bootstrap p-values of `lm`. `df` is
        the rank of the added terms. ``attrs["dropped"]`` counts the rows left out, and
        ``attrs["notes"]`` repeats the warnings.

    Notes
    -----
    The null is β₁* = … = βₘ* = 0 in equation (4) of González et al. (2017),

        yᵢₜ = μᵢ + λₜ + β₀*'xᵢₜ + β₁*'xᵢₜqᵢₜ + … + βₘ*'xᵢₜqᵢₜᵐ + uᵢₜ.

    `lm` is oversized in short panels and under heteroskedasticity. Prefer `wcb_p`.
    """
    bootstrap = Bootstrap.checked(draws, seed)
    order = whole_number("order", order, least=1)
    sample = prepare_sample(
        formula,
        data,
        entity=entity,
        time=time,
        variables=column_names("transition", transition),
        non_switching=non_switching,
        time_effects=time_effects,
    )
    table = taylor_tests(
        sample,
        sample.linear,
        sample.x,
        sample.q,
        order=order,
        sequential=flag("sequential", sequential),
        direct_effect=flag("direct_effect", direct_effect),
        bootstrap=bootstrap,
    )
    table.attrs["notes"][:0] = sample.panel.notes
    return warned(table)
