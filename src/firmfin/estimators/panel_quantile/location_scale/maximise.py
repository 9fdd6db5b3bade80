"""Maximising the penalised likelihood."""

import numpy as np

from firmfin.estimators.common.arrays import Floats
from firmfin.estimators.panel_quantile.location_scale.model import Model, Point

MAX_STEPS = 150
NODE_COUNTS = (16, 32, 64, 128)
# Distances from the maximum, in squared standard errors.
ROUGHLY, CLOSE, CLOSE_ENOUGH, SAME_MAXIMUM = 0.05, 1e-3, 0.1, 1.0


def maximise(model: Model) -> tuple[Point, bool]:
    """The maximum, and whether it was reached. The nodes double until it stays in place."""
    widths = np.diff(model.starts) ** -0.5
    places = np.column_stack([np.zeros_like(widths), widths])
    point, _ = _climb(model, model.evaluate(model.start, NODE_COUNTS[0], places), ROUGHLY)
    for nodes in NODE_COUNTS[1:]:
        coarse = model.gradient(point)
        point = model.evaluate(point.theta, nodes, point.places)
        change = model.gradient(point) - coarse
        moved = change @ np.linalg.solve(information(model, point), change)
        if moved < SAME_MAXIMUM or nodes == NODE_COUNTS[-1]:
            break
        point, _ = _climb(model, point, ROUGHLY)
    return _climb(model, point, CLOSE)


def _climb(model: Model, point: Point, tolerance: float) -> tuple[Point, bool]:
    """Far from the top, steps follow the scores' outer product; near it, BFGS updates that.

    The nodes move with the accepted steps, which is why a library's optimiser does not serve.
    """
    gradient, curvature = model.gradient(point), information(model, point)
    is_fresh = True
    for _ in range(MAX_STEPS):
        step: Floats = np.linalg.solve(curvature, gradient).astype(float)
        distance = float(gradient @ step)
        if distance < tolerance:
            return point, True
        reached = _line_search(model, point, step, distance)
        if reached is None:
            if is_fresh or distance < CLOSE_ENOUGH:
                return point, distance < CLOSE_ENOUGH
            curvature, is_fresh = information(model, point), True
            continue
        step, before = reached.theta - point.theta, gradient
        point, gradient = reached, model.gradient(reached)
        change, expected = before - gradient, curvature @ step
        is_fresh = distance > len(step) or float(change @ step) <= 0
        if is_fresh:
            curvature = information(model, point)
        else:
            curvature += np.outer(change, change) / (change @ step)
            curvature -= np.outer(expected, expected) / (expected @ step)
    return point, False


def _line_search(model: Model, point: Point, step: Floats, promised: float) -> Point | None:
    length = min(1.0, 1 / np.abs(step).max())
    for _ in range(8):
        with np.errstate(all="ignore"):
            trial = model.evaluate(point.theta + length * step, point.nodes, point.places)
        if point.value + 1e-3 * length * promised <= trial.value < np.inf:
            return trial
        length *= 0.35
    return None


def information(model: Model, point: Point) -> Floats:
    """The scores' outer product and the penalty, with a ridge.

    Few units span too few directions, so there the rows' own scores fill in.
    """
    scores = model.scores(point)
    units, parameters = scores.shape
    total = scores.T @ scores + model.penalty + np.eye(parameters)
    if units < 3 * parameters:
        rows = model.row_scores(point)
        total[:-2, :-2] += 0.5 * parameters / (units + parameters) * rows.T @ rows
    return total
