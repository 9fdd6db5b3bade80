"""Decide which keys of two tables are the same, whatever the types that hold them."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from firmfin.data.frames import plain_column
from firmfin.data.ordering import Codes, fits_a_table, whole_span
from firmfin.data.periods import as_dates
from firmfin.data.periods_calendar import read_calendar
from firmfin.data.values.cells import TEXT_CODES
from firmfin.data.values.dates import looks_like_date
from firmfin.errors import FirmfinWarning, InputError

_NO_KEY = rf"{TEXT_CODES}|(?i:\$\$ER.*)|None|NaT|"


def shared_codes(
    ours: Sequence[pd.Series], theirs: Sequence[pd.Series], rows: tuple[int, int]
) -> tuple[Codes, Codes, int]:
    """A code for each row of both tables, equal where all keys are, and a bound on the codes.

    A row with a missing key has -1. So may a row of ours whose key the other table lacks.
    """
    left, right, size = np.zeros(rows[0], np.intp), np.zeros(rows[1], np.intp), 1
    for our_column, their_column in zip(ours, theirs, strict=True):
        *inner, count = _column_codes(our_column, their_column)
        for codes, more in zip((left, right), inner, strict=True):
            absent = (codes < 0) | (more < 0)
            codes *= count
            codes += more
            codes[absent] = -1
        size *= count
        if not fits_a_table(size, sum(rows)):
            distinct = pd.Index(pd.unique(right[right >= 0]))
            left, right = distinct.get_indexer(left), distinct.get_indexer(right)
            size = len(distinct)
    return left, right, max(size, 1)


def _column_codes(ours: pd.Series, theirs: pd.Series) -> tuple[Codes, Codes, int]:
    if ours.dtype == theirs.dtype and (span := whole_span(theirs)):
        left, right = (np.subtract(s.to_numpy(), span[0], dtype=np.intp) for s in (ours, theirs))
        left[(left < 0) | (left >= span[1])] = -1
        used = np.zeros(span[1] + 1, bool)
        used[right] = True
        dense = np.where(used, np.cumsum(used) - 1, -1)
        return dense[left], dense[right], int(used.sum())
    (left, our_values), (right, their_values) = distinct_values(ours), distinct_values(theirs)
    our_values, their_values = _comparable(
        _in_one_spelling(ours, our_values), _in_one_spelling(theirs, their_values)
    )
    their_codes, known = pd.factorize(their_values)
    our_codes = known.get_indexer(pd.Index(our_values))
    return np.append(our_codes, -1)[left], np.append(their_codes, -1)[right], len(known)


def _in_one_spelling(column: pd.Series, distinct: pd.Series) -> pd.Series:
    """A spreadsheet's column may hold both the number 1004 and the text 001004."""
    is_mixed = column.dtype == object and pd.api.types.infer_dtype(column).startswith("mixed")
    return plain_identifiers(distinct) if is_mixed and not is_date(distinct) else distinct


def distinct_values(column: pd.Series) -> tuple[Codes, pd.Series]:
    """Each row's place among the distinct values, which are plain numbers, dates or text.

    Text is trimmed, and a vendor's mark for no value is missing.
    """
    codes, distinct = pd.factorize(column, size_hint=1024)
    if isinstance(distinct, pd.CategoricalIndex):
        distinct = distinct.categories.take(distinct.codes)
    values = plain_column(pd.Series(distinct, name=column.name))
    if values.dtype.kind == "M":
        values = as_dates(values)
    elif not (is_number(values) or is_date(values)):
        values = values.astype("str").str.strip()
        values = values.mask(values.str.fullmatch(_NO_KEY))
    return codes, values


def in_natural_order(column: pd.Series) -> pd.Series:
    """Values that sort as `column` should: 9 before 10, and 2016m2 before 2016m10."""
    if is_number(column) or is_date(column) or getattr(column.dtype, "ordered", False):
        return column
    codes, distinct = pd.factorize(column, sort=True)
    try:
        labels = pd.DataFrame({"label": distinct})
        periods = read_calendar(labels, "label", np.arange(len(labels))).period
    except InputError:
        return column
    # Two labels of one period stay apart.
    ranks = np.argsort(np.argsort(periods, kind="stable"))
    return pd.Series(np.append(ranks, np.nan)[codes], column.index)


def is_number(values: pd.Series) -> bool:
    return values.dtype.kind in "biuf"


def is_date(values: pd.Series) -> bool:
    return values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype)


def _comparable(ours: pd.Series, theirs: pd.Series) -> tuple[pd.Series, pd.Series]:
    if is_date(ours) or is_date(theirs):
        return _as_dates_alike(ours, theirs)
    ours, theirs = _exact(ours), _exact(theirs)
    if is_number(ours) and is_number(theirs):
        if ours.dtype.kind == theirs.dtype.kind == "f" and np.float32 in (ours.dtype, theirs.dtype):
            return ours.astype(np.float32), theirs.astype(np.float32)
        return ours, theirs
    if dates := spelled_dates(ours, theirs):
        return dates
    plain = [plain_identifiers(ours), plain_identifiers(theirs)]
    if all(map(spell_dates, plain)) and not plain[0].isin(plain[1].dropna()).any():
        return as_dates(ours), as_dates(theirs)
    twice = [_spelled_twice(*pair) for pair in zip((ours, theirs), plain, strict=True)]
    if not any(map(len, twice)):
        return plain[0], plain[1]
    # Where both tables tell 01 from 001, they are two codes.
    apart = twice[0][twice[0].isin(twice[1])]
    for values, bare, repeated in zip((ours, theirs), plain, twice, strict=True):
        if len(alike := repeated[~repeated.isin(apart)]):
            spellings = " and ".join(map(repr, sorted(set(values[bare == alike.iloc[0]]))))
            warnings.warn(
                f"Column {values.name!r} has both {spellings}, which were taken for one key. If "
                "they are two, put a letter before the codes of both tables.",
                FirmfinWarning,
                stacklevel=2,
            )
    if apart.empty:
        return plain[0], plain[1]
    return plain[0].mask(plain[0].isin(apart), ours), plain[1].mask(plain[1].isin(apart), theirs)


def spell_dates(text: pd.Series) -> bool:
    observed = text.dropna()
    if observed.empty or not looks_like_date(str(observed.iloc[0])):
        return False
    return all(looks_like_date(str(cell)) for cell in observed.unique())


def spelled_dates(ours: pd.Series, theirs: pd.Series) -> tuple[pd.Series, pd.Series] | None:
    """Both as dates, if both spell some and one cannot be numbers: 2016m1, 2016-01 and 201601."""
    worded = [
        not is_number(side)
        and spell_dates(side)
        and not side.dropna().astype("str").iloc[0].isdigit()
        for side in (ours, theirs)
    ]
    if not any(worded):
        return None
    try:
        rest = [
            side for side, is_worded in zip((ours, theirs), worded, strict=True) if not is_worded
        ]
        if any(are_plain_numbers(side if is_number(side) else side.astype("str")) for side in rest):
            return None
        return as_dates(ours), as_dates(theirs)
    except InputError:
        return None


def plain_identifiers(values: pd.Series) -> pd.Series:
    """Text in which 1004, 1004.0 and 001004 are alike. Only digits make a number: 1E5 is none."""
    if is_number(values):
        return _exact(values).astype("str").str.removesuffix(".0")
    return values.str.replace(r"^0*([0-9]+?)(?:\.0+)?$", r"\1", regex=True)


def _spelled_twice(values: pd.Series, plain: pd.Series) -> pd.Series:
    if is_number(values) or values.equals(plain) or plain.dropna().is_unique:
        return plain.iloc[:0]
    spellings = plain[~values.duplicated()].dropna()
    return spellings[spellings.duplicated()]


def _exact(values: pd.Series) -> pd.Series:
    """Whole numbers as integers. A float too large to tell neighbouring ones apart is refused."""
    if values.dtype.kind not in "bf" or not (values.astype(float) % 1 == 0).all():
        return values
    if (
        values.dtype.kind == "f"
        and (values.abs() > 2.0 ** (np.finfo(values.dtype).nmant + 1)).any()
    ):
        raise InputError(
            f"Column {values.name!r} holds keys such as {values.abs().max():.0f} as "
            f"{values.dtype}, which has rounded them. Read or export it as text."
        )
    return values.astype(np.int64)


def _as_dates_alike(ours: pd.Series, theirs: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Dates; or periods, if a side has them, so that a quarter finds any month or date in it."""
    if ours.dtype == theirs.dtype:
        return ours, theirs
    for side, other in ((ours, theirs), (theirs, ours)):
        is_annual = isinstance(other.dtype, pd.PeriodDtype) and other.dtype == "period[Y]"
        if are_plain_numbers(side) and not is_annual:
            raise numbers_against_dates(side, other)
    periods = [side.dtype for side in (ours, theirs) if isinstance(side.dtype, pd.PeriodDtype)]
    ours, theirs = as_dates(ours), as_dates(theirs)
    if periods:
        examples = (pd.Period("2000-01-01", kind.freq) for kind in periods)
        longest = max(examples, key=lambda period: period.end_time - period.start_time).freq
        return ours.dt.to_period(longest), theirs.dt.to_period(longest)
    return ours, theirs


def are_plain_numbers(values: pd.Series) -> bool:
    """Whether these are numbers, such as years, that spell no YYYYMM or YYYYMMDD."""
    observed = values.dropna()
    if not is_number(observed):
        if is_date(observed) or not observed.str.fullmatch(r"-?[0-9]+(\.[0-9]*)?").all():
            return False
        observed = observed.astype(float)
    are_dates = observed.between(1800_01, 2199_12) | observed.between(1800_01_01, 9999_12_31)
    return not are_dates.all()


def numbers_against_dates(numbers: pd.Series, dates: pd.Series) -> InputError:
    return InputError(
        f"{numbers.name!r} holds numbers, such as {shown(numbers.dropna().iloc[0])}, and "
        f"{dates.name!r} holds dates. Name a column of dates on both sides, or first compute "
        f"year({dates.name})."
    )


def shown(value: Any) -> str:
    return "missing" if pd.isna(value) else str(value).removesuffix(" 00:00:00").removesuffix(".0")


def example_keys(keys: pd.DataFrame) -> str:
    """The least three of these rows, as `gvkey=1004, fyear=2001; …`."""
    complete = keys.dropna()
    rows = (complete if len(complete) else keys).drop_duplicates()
    rows = rows.sort_values(list(rows.columns), key=lambda c: pd.factorize(c, sort=True)[0])
    return "; ".join(
        ", ".join(f"{name}={shown(value)}" for name, value in zip(rows.columns, row, strict=True))
        for row in rows.head(3).itertuples(index=False)
    )


def differences(rows: pd.DataFrame) -> list[str]:
    """The first few columns in which `rows` differ."""
    return [str(name) for name, values in rows.items() if values.astype("str").nunique(False) > 1][
        :6
    ]
