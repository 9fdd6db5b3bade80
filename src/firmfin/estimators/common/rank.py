"""Which columns of a design can be estimated, and which standard errors mean something."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from firmfin.errors import InputError
from firmfin.estimators.common.arrays import Floats, Integers
from firmfin.estimators.common.matrices import Matrix

# Shares of a column's length: below the first, what is left of it is compared with its rounding;
# below the second, it is lost in the arithmetic that removed the effects.
_SUSPECT, _ABSORBED = 1e-3, 1e-12
_NOISE_MULTIPLE = 3.0


def full_rank(
    matrix: Matrix, absorbed: Floats | None = None, *, after: str = "", tolerance: float = 1e-9
) -> tuple[Integers, tuple[str, ...]]:
    """The columns to keep, in order, and cautions about the others.

    A column goes if those before it explain it, up to the precision in which the data were stored.
    Dummies count as first, so that a slope which they absorb is named and never left to stand in
    for one of them.

    Parameters
    ----------
    absorbed
        `matrix.values` with the model's effects removed, if it has any.
    after
        Says so in the cautions, as in "once firm effects are removed".
    """
    dropped = dict(_redundant(matrix, absorbed, tolerance))
    context = f" {after}" if after else ""
    notes = []
    lost: Counter[str] = Counter()
    for column, problem in sorted(dropped.items()):
        name = matrix.names[column]
        if name in matrix.coded:
            lost[matrix.coded[name]] += 1
        else:
            notes.append(f"{name!r} {problem}{context}, so it was dropped.")
    for term, count in lost.items():
        total = sum(matrix.coded.get(name) == term for name in matrix.names)
        notes.append(
            f"{term!r} is collinear with the rest of the model{context}, so it was dropped."
            if count == total
            else f"{count} of the {total} dummies of {term} were redundant, and were dropped."
        )
    kept = [column for column in range(len(matrix.names)) if column not in dropped]
    return np.array(kept, np.int64), tuple(notes)


def require_full_rank(matrix: Floats, names: Sequence[str], *, after: str = "") -> None:
    """Refuse the first column that the earlier ones explain, for a model that can drop none."""
    if len(matrix) < len(names):
        raise InputError(
            f"The model has {len(names)} columns but only {len(matrix)} rows. Use fewer terms."
        )
    for column, problem in _redundant(Matrix(matrix, tuple(names)), None, 1e-9):
        context = f" {after}" if after else ""
        raise InputError(f"{names[column]!r} {problem}{context}. Leave it out of the model.")


def _redundant(
    matrix: Matrix, absorbed: Floats | None, tolerance: float
) -> Iterator[tuple[int, str]]:
    """Each column to drop and why, by Gram-Schmidt on the triangle of a QR decomposition."""
    size = len(matrix.names)
    if not size:
        return
    lengths = np.sqrt(np.einsum("ij,ij->j", matrix.values, matrix.values))
    lengths[lengths == 0] = 1.0
    order = np.argsort([name not in matrix.dummies for name in matrix.names], kind="stable")
    scaled = (matrix.values if absorbed is None else absorbed) / lengths
    # Cross products cost a fraction of a QR decomposition, and settle all but the close cases.
    if np.linalg.eigvalsh(scaled.T @ scaled)[0] > _SUSPECT**2:
        return
    columns = np.asarray(np.linalg.qr(scaled, mode="r"))
    noise = cache(lambda: matrix.rounding() / lengths)
    basis, triangle = np.zeros((size, len(columns))), np.zeros((size, size))
    kept: list[int] = []
    for column in order.tolist():
        known, own = basis[: len(kept)], np.linalg.norm(columns[:, column])
        along = known @ columns[:, column]
        rest = columns[:, column] - along @ known
        rest -= (known @ rest) @ known  # Once is not enough for nearly collinear columns.
        left = np.linalg.norm(rest)
        if left < _SUSPECT:
            block = triangle[: len(kept), : len(kept)]
            weights = solve_triangular(block, along) if kept else along
            floor = max(tolerance * own, _ABSORBED)
            if left > floor and matrix.noise and matrix.names[column] not in matrix.dummies:
                rounded = noise()[:, column] - noise()[:, kept] @ weights
                floor = max(floor, _NOISE_MULTIPLE * np.linalg.norm(rounded))
            if left <= floor:
                shares = np.abs(weights) * np.linalg.norm(block, axis=0)
                partners = np.array(kept, int)[shares > max(1e-6 * own, 10 * floor)]
                yield column, _problem(matrix, partners)
                continue
        basis[len(kept)] = rest / left
        triangle[: len(kept) + 1, len(kept)] = [*along, left]
        kept.append(column)


def _problem(matrix: Matrix, partners: Integers) -> str:
    names = [matrix.names[column] for column in partners]
    terms = list(dict.fromkeys(repr(matrix.coded.get(name, name)) for name in names))
    return f"is collinear with {', '.join(terms[:6])}" if terms else "does not vary"


def without_noise(
    cov: pd.DataFrame, reference: Floats, *, largest: float = 1e3
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """`cov` with missing rows and columns where a variance is only rounding, and a caution.

    `reference` holds a plain standard error for each term, such as sd(y) √diag((X'X)⁻¹). A
    standard error under a ten-millionth of it, or over `largest` times it, is noise.
    """
    variances = np.diag(cov.to_numpy())
    cases = {
        "zero up to rounding: the fit is exact there, or the term rests on one cluster": (
            variances <= (1e-7 * reference) ** 2
        ),
        "so large as to be rounding noise: too few rows bear on the term": (
            variances > (largest * reference) ** 2
        ),
    }
    notes = []
    for why, flags in cases.items():
        if flags.any():
            names = [repr(name) for name in cov.index[flags]]
            listed = ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)
            notes.append(f"No standard error is given for {listed}. It is {why}.")
            cov = cov.mask(flags[:, None] | flags)
    return cov, tuple(notes)
