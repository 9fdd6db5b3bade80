"""A test that regressions on different rows of one frame have equal slopes."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import linalg

from firmfin.errors import InputError, require_choice
from firmfin.estimators.common.selection import Selection, group_variables
from firmfin.estimators.common.wald import WaldTest, gap_test
from firmfin.estimators.regress.results import RegressResult


def equal_slopes(fits: Sequence[RegressResult], terms: Sequence[str] | None = None) -> WaldTest:
    """Test that `terms`, by default all shared slopes, are equal in every fit.

    The fits must come from one frame and cluster alike. A cluster may have rows in several of
    them, as a firm that moves between size groups does: its scores then link their estimates.
    """
    if len(fits) < 2 or len({tuple(fit.n_clusters) for fit in fits}) > 1:
        raise InputError("Give two or more regressions, with the same cluster option.")
    shared = [name for name in fits[0].params.index if all(name in fit.params for fit in fits)]
    terms = [name for name in shared if name != "Intercept"] if terms is None else list(terms)
    for term in terms:
        require_choice("shared term", term, shared)
    if not terms:
        raise InputError("The regressions share no slope. Fit the same formula to each group.")
    cov = linalg.block_diag(*(fit.cov.loc[terms, terms] for fit in fits))
    blocks = np.arange(len(cov)).reshape(len(fits), -1)
    scores = [_labelled_scores(fit, terms) for fit in fits]
    for a, b in combinations(range(len(fits)), 2):
        for (sign, first), (_, second) in zip(scores[a], scores[b], strict=True):
            common = first.index.intersection(second.index)
            link = sign * first.loc[common].to_numpy().T @ second.loc[common].to_numpy()
            cov[np.ix_(blocks[a], blocks[b])] += link
            cov[np.ix_(blocks[b], blocks[a])] += link.T
    contrasts = np.kron(np.diff(np.eye(len(fits)), axis=0), np.eye(len(terms)))
    gap = contrasts @ np.concatenate([fit.params[terms] for fit in fits])
    df = min(pd.Series(fit.df_t, fit.params.index)[terms].min() for fit in fits)
    return gap_test(gap, contrasts @ cov @ contrasts.T, float(df))


def _labelled_scores(fit: RegressResult, terms: list[str]) -> list[tuple[int, pd.DataFrame]]:
    """Each layer's sign and scores, under labels that another fit's clusters share."""
    assert fit._fit is not None
    sandwich, selection = fit._fit.sandwich, fit._fit.sample.selection
    names = list(fit.n_clusters)
    if sandwich.scheme.kind == "DK":
        names = [str(selection.source.time)]
    labels = [_labels(selection, name) for name in names] or [selection.index]
    ways = range(len(labels))
    subsets = [chosen for size in ways for chosen in combinations(ways, size + 1)]
    layers = []
    for layer, chosen in zip(sandwich.layers, subsets, strict=True):
        row = np.empty(layer.groups.count, np.int64)
        row[layer.groups.codes] = np.arange(len(layer.groups.codes))
        keys = pd.DataFrame({way: np.asarray(labels[way])[row] for way in chosen})
        index = pd.util.hash_pandas_object(keys, index=False).to_numpy()
        scores = pd.DataFrame(layer.scores(fit._fit.residuals), index, fit.params.index)[terms]
        layers.append((layer.sign, scores.groupby(level=0).sum()))
    return layers


def _labels(selection: Selection, name: str) -> np.ndarray:
    """A hash of each row's cluster. Codes would not do, since each fit numbers its own."""
    source, values = selection.source, []
    for variable in group_variables(source, name):
        if variable is None:
            values.append(np.asarray(source.calendar.labels)[source.calendar.period[selection.at]])
        else:
            values.append(np.asarray(selection.value(variable)))
    return np.asarray(
        pd.util.hash_pandas_object(pd.DataFrame(dict(enumerate(values))), index=False)
    )
