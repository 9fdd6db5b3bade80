"""The concentrated sum of squares on a grid around an estimate."""

from dataclasses import replace

import numpy as np
import pandas as pd

from firmfin.estimators.pstr.criterion import switched_columns
from firmfin.estimators.pstr.grid import ssr_at_each
from firmfin.estimators.pstr.model import Model
from firmfin.estimators.pstr.region import GRID_SLOPES

POINTS = 36


def ssr_surface(model: Model, number: int) -> pd.DataFrame:
    """Rows are γ and columns c or, with m = 2, rows are c₂ and columns c₁."""
    transition, q = model.transition(number)
    sample, transitions = model.sample, model.point.transitions
    others = transitions[: number - 1] + transitions[number:]
    given = sample.linear.adding(switched_columns(sample, others))
    ends = [*np.quantile(q, [0.005, 0.995]), *transition.c]
    # Even steps cover the tails, and quantiles resolve the bulk of a skewed variable.
    steps = np.linspace(min(ends), max(ends), POINTS // 2)
    across = np.unique([*steps, *np.quantile(q, np.linspace(0.03, 0.97, POINTS // 2))])
    if transition.order == 1:
        usual = GRID_SLOPES / model.regions[number - 1].spread
        limits = [*usual, transition.gamma / 2, transition.gamma * 2]
        down = pd.Index(np.geomspace(min(limits), max(limits), POINTS), name="gamma")
        points = [[replace(transition, gamma=gamma, c=(c,)) for c in across] for gamma in down]
    else:
        down = pd.Index(across, name="c2")
        points = [[replace(transition, c=(c1, c2)) for c1 in across] for c2 in down]
    ssr = ssr_at_each(sample, [point for row in points for point in row], given)
    return pd.DataFrame(ssr.reshape(len(down), -1), down, pd.Index(across, name="c1"))
