"""Wald tests of linear restrictions, given as text or as a matrix."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.utils.constraints import LinearConstraints
from scipy import special

from firmfin.errors import InputError, unknown_name
from firmfin.estimators.common.arrays import Floats
from firmfin.formatting import format_number, format_p_value

_QUOTED = r"`[^`]*`"
# formulaic reads neither "= -x" nor 1e-3.
_AWKWARD = r"(?P<before_sign>[=,](?=\s*[+-]))|(?P<scientific>(?<![\w.])\d*\.?\d+[eE][+-]?\d+)"
_ADVICE = "Write it as in 'x1 = x2' or 'x1 = 0, x2 + x3 = 1', with terms named as in params."


@dataclass(frozen=True, kw_only=True, repr=False)
class WaldTest:
    """A test of Rβ = r.

    Attributes
    ----------
    statistic
        χ² with `df` degrees of freedom where `df_denominator` is infinite, and F otherwise.
    estimate, std_error
        Rβ − r and its standard error, for a single restriction.
    """

    statistic: float
    df: int
    p_value: float
    df_denominator: float = np.inf
    estimate: float = np.nan
    std_error: float = np.nan

    @property
    def pvalue(self) -> float:
        """`p_value`, under statsmodels' name."""
        return self.p_value

    def __repr__(self) -> str:
        finite = np.isfinite(self.df_denominator)
        law = f"F({self.df}, {round(self.df_denominator, 1):.10g})" if finite else f"χ²({self.df})"
        return f"{law} = {format_number(self.statistic)}, p = {format_p_value(self.p_value)}"


def linear_test(
    hypothesis: Any,
    values: Any,
    params: pd.Series,
    cov: pd.DataFrame,
    degrees_of_freedom: pd.Series | float = np.inf,
) -> WaldTest:
    """Test a hypothesis on labelled estimates, with the fewest degrees of freedom of its terms."""
    matrix, targets = restrictions(hypothesis, list(params.index), values)
    used = matrix.any(axis=0)  # Another term's missing error must not spoil the test.
    fewest = np.broadcast_to(np.asarray(degrees_of_freedom, float), used.shape)[used].min()
    matrix = matrix[:, used]
    variance = matrix @ cov.to_numpy()[np.ix_(used, used)] @ matrix.T
    return gap_test(matrix @ params.to_numpy()[used] - targets, variance, float(fewest))


def gap_test(gap: Floats, variance: Floats, df_denominator: float = np.inf) -> WaldTest:
    """W = gap′ variance⁻¹ gap against χ²(J), or W/J against F(J, `df_denominator`)."""
    count = len(gap)
    with np.errstate(all="ignore"):
        errors = np.sqrt(np.diag(variance))
        correlation = variance / np.outer(errors, errors)
    if not (np.isfinite(correlation).all() and np.linalg.eigvalsh(correlation)[0] > 1e-12):
        raise InputError(
            f"The covariance of the {count} restrictions is singular. Test fewer at once, "
            "or use more units or bootstrap draws."
        )
    statistic = float(gap / errors @ np.linalg.solve(correlation, gap / errors))
    if np.isinf(df_denominator):
        p_value = special.chdtrc(count, statistic)
    else:
        statistic /= count
        p_value = special.fdtrc(count, df_denominator, statistic)
    return WaldTest(
        statistic=statistic,
        df=count,
        p_value=float(p_value),
        df_denominator=df_denominator,
        estimate=float(gap[0]) if count == 1 else np.nan,
        std_error=float(errors[0]) if count == 1 else np.nan,
    )


def restrictions(
    hypothesis: Any, terms: Sequence[str], values: Any = None
) -> tuple[Floats, Floats]:
    """R (J, k) and r (J,) of Rβ = r.

    `hypothesis` is text such as ``q = cf, lag(q) = 0``, a list of such texts, or R itself with
    r in `values`. A side that is left out is zero.
    """
    if isinstance(hypothesis, list | tuple) and all(isinstance(h, str) for h in hypothesis):
        hypothesis = ", ".join(hypothesis)
    if not isinstance(hypothesis, str):
        matrix, targets = _from_matrix(hypothesis, values, terms)
    elif values is None:
        matrix, targets = _from_text(hypothesis, terms)
    else:
        raise InputError("values go with a matrix. In text, write them in: 'x1 = 1, x2 = 0'.")
    lengths = np.linalg.norm(matrix, axis=1, keepdims=True)
    if not lengths.all() or np.linalg.matrix_rank(matrix / lengths) < len(matrix):
        raise InputError(f"A part of {hypothesis!r} restricts nothing new. Leave that part out.")
    return matrix, targets


def _from_matrix(hypothesis: Any, values: Any, terms: Sequence[str]) -> tuple[Floats, Floats]:
    if isinstance(hypothesis, pd.DataFrame):
        for name in hypothesis.columns.difference(list(terms)):
            raise InputError(unknown_name("term", name, terms))
        hypothesis = hypothesis.reindex(columns=terms, fill_value=0.0)
    try:
        matrix = np.atleast_2d(np.asarray(hypothesis, float))
        targets = np.zeros(len(matrix)) + np.asarray(0.0 if values is None else values, float)
        fits = matrix.shape == (targets.size, len(terms)) and targets.ndim == 1
    except (TypeError, ValueError):
        fits = False
    if not (fits and np.isfinite(matrix).all() and np.isfinite(targets).all()):
        raise InputError(
            f"The hypothesis must be text, or a matrix of numbers with {len(terms)} columns and "
            f"one value for each row, not {hypothesis!r}. {_ADVICE}"
        )
    return matrix, targets


def _from_text(hypothesis: str, terms: Sequence[str]) -> tuple[Floats, Floats]:
    if not hypothesis.strip():
        raise InputError(f"The hypothesis must be text, not {hypothesis!r}. {_ADVICE}")
    text = _with_quoted_terms(hypothesis, terms)
    plain = re.sub(_QUOTED, "", text)
    if unknown := re.search(r"[^\W\d][\w.]*\([^()]*\)", plain):
        raise InputError(unknown_name("term", unknown[0], terms))
    if re.search(r"=[^,]*=", plain):
        raise InputError(f"Give each equation of {hypothesis!r} one equals sign. {_ADVICE}")
    text = re.sub(f"{_QUOTED}|{_AWKWARD}", _respelled, text)
    try:
        parsed = LinearConstraints.from_spec(text, variable_names=[_key(term) for term in terms])
    except KeyError as error:
        raise InputError(unknown_name("term", error.args[0], terms)) from None
    except (FormulaicError, ArithmeticError, RuntimeError, SyntaxError, ValueError):
        raise InputError(f"Cannot read the hypothesis {hypothesis!r}. {_ADVICE}") from None
    return np.asarray(parsed.constraint_matrix, float), np.asarray(parsed.constraint_values, float)


def _key(term: str) -> str:
    return str(term).replace("`", "'")


def _with_quoted_terms(hypothesis: str, terms: Sequence[str]) -> str:
    """Put terms such as lag(q, 2) between backticks, however they are spaced."""
    longest_first = sorted(map(str, terms), key=len, reverse=True)
    spellings = [r"\s*".join(map(re.escape, re.findall(r"\w+|\S", t))) for t in longest_first]
    any_term = "|".join(f"({spelling})" for spelling in spellings)

    def quoted(match: re.Match[str]) -> str:
        return f"`{_key(longest_first[match.lastindex - 1])}`" if match.lastindex else match[0]

    # An unknown call is passed over whole, so that lag(q, 3) is not read as holding the term q.
    pattern = rf"(?<![\w.])(?:{any_term})(?![\w.(])|{_QUOTED}|[^\W\d][\w.]*\([^()]*\)"
    return re.sub(pattern, quoted, hypothesis)


def _respelled(match: re.Match[str]) -> str:
    if match["scientific"]:
        return np.format_float_positional(float(match[0]), trim="0")
    return match[0] + " 0" if match["before_sign"] else match[0]
