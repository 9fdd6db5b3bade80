"""Whether a transition variable moves the outcome by itself, which the model would misread.

The intercept does not switch. Where a regressor's mean is not zero, x·g(q) therefore stands in for
an omitted function of q, and constant slopes are wrongly rejected.
"""

import numpy as np
from scipy import special

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.pstr.linear_fit import LinearFit, clustered_lm, powers
from firmfin.estimators.pstr.sample import Sample
from firmfin.formatting import format_p_value

DEGREE = 3
# Shared among the variables, so that a sound model is seldom warned of.
FIT_LEVEL, TEST_LEVEL = 0.05, 0.03
# Of that level. Most direct effects are close to linear.
_LOWEST_POWER_SHARE = 0.75


def controlled(fit: LinearFit, q: Floats) -> LinearFit:
    """`fit` with a cubic in q."""
    return fit.adding(np.array(list(powers(q, DEGREE))))


def switches(sample: Sample, q: Floats) -> bool:
    """Whether q's own slope may switch, so that a curved effect of q is what the model is for."""
    return any(np.array_equal(q, x) for x in sample.x)


def omission_p(fit: LinearFit, q: Floats) -> float:
    """The p-value of the powers of q that `fit` lacks: the lowest alone, or all, by Bonferroni."""
    scores = fit.unit_scores(controlled(fit, q))
    shares = {1: _LOWEST_POWER_SHARE, len(scores): 1 - _LOWEST_POWER_SHARE}
    total = sum(shares.values())  # With one power the two tests are one, which gets it all.
    found = [special.chdtrc(df, clustered_lm(scores[:df])) / s for df, s in shares.items()]
    return float(np.fmin.reduce([1.0, *(total * np.array(found))]))


def fit_notes(sample: Sample, fit: LinearFit, variables: list[str]) -> list[str]:
    """A caution for each of `variables` that still explains the residual of the fitted model."""
    names = [name for name in dict.fromkeys(variables) if not switches(sample, sample.q[name])]
    found = {name: omission_p(fit, sample.q[name]) for name in names}
    return [
        f"{name!r} seems to have a direct effect on {sample.panel.outcome!r} that the model omits "
        f"(p = {format_p_value(p_value)}), and the switching slopes stand in for it. "
        + remedy(fit, name, sample.q[name])
        for name, p_value in found.items()
        if p_value < FIT_LEVEL / len(names)
    ]


def remedy(fit: LinearFit, name: str, q: Floats) -> str:
    """Advice to add the powers of q that `fit` lacks, until nothing is left to detect."""
    quoted = name if name.isidentifier() or "(" in name else f"`{name}`"
    terms = []
    for degree, power in enumerate(powers(q, DEGREE), 1):
        smaller, fit = fit, fit.adding(power[None])
        if len(fit.basis) > len(smaller.basis):
            terms.append(quoted if degree == 1 else f"I({quoted}**{degree})")
        if terms and omission_p(fit, q) > FIT_LEVEL:
            break
    return f"Add {' + '.join(terms)} to non_switching."


def misleads_test(null: LinearFit, alternative: LinearFit, q: Floats, level: float) -> bool:
    """Whether a direct effect of q may be behind a test of `null` against `alternative`.

    Either it shows beside the tested products, or it shows in `null` and the products add little
    to it. The second case has power where the two are nearly collinear, which is where it matters.
    """
    if omission_p(alternative, q) < level / 2:
        return True
    if not omission_p(null, q) < level:
        return False
    with_q = controlled(null, q)
    scores = with_q.unit_scores(with_q.adding(alternative.basis[len(null.basis) :]))
    return not special.chdtrc(len(scores), clustered_lm(scores)) < 0.01
