"""Put one table's rows under another's, so that a column means the same in both."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from firmfin.data.frames import plain_column
from firmfin.data.keys import distinct_values, is_date, is_number, plain_identifiers
from firmfin.data.names import find_names
from firmfin.data.ordering import take
from firmfin.data.periods import as_dates
from firmfin.data.transforms import as_numbers
from firmfin.data.values.identifiers import is_identifier_name
from firmfin.errors import InputError


def append(data: pd.DataFrame, other: pd.DataFrame, keys: Collection[str] = ()) -> pd.DataFrame:
    """The rows of both. Columns are matched in any case, and missing where a table lacks one."""
    shared = find_names(other.columns, data.columns)
    if not shared:
        raise InputError(
            f"The tables share no column: this one has {', '.join(map(str, data.columns[:5]))}, "
            f"and the other {', '.join(map(str, other.columns[:5]))}. Rename with columns: "
            "{old: new}."
        )
    columns = {}
    for name, values in data.items():
        below = other[shared[name]] if name in shared else pd.Series(np.nan, range(len(other)))
        is_key = name in keys or is_identifier_name(name)
        columns[name] = concatenated(values, below, is_key=is_key)
    for name in other.columns.difference(list(shared.values()), sort=False):
        columns[name] = concatenated(pd.Series(np.nan, range(len(data))), other[name])
    return pd.DataFrame(columns, copy=False)


def concatenated(above: pd.Series, below: pd.Series, *, is_key: bool = False) -> pd.Series:
    """Both columns in one type. A key keeps one spelling: 1004 joins 001004 as 001004."""
    above, below = plain_column(above), plain_column(below)
    if below.isna().all():
        return take(above, np.append(np.arange(len(above)), np.full(len(below), -1)))
    if above.isna().all():
        return take(below, np.append(np.full(len(above), -1), np.arange(len(below))))
    kinds = [side.dtype for side in (above, below) if isinstance(side.dtype, pd.CategoricalDtype)]
    plain = [_without_categories(above), _without_categories(below)]
    both = pd.concat(_in_one_type(*plain, is_key=is_key), ignore_index=True)
    return _with_categories(both, kinds) if kinds else both


def _without_categories(values: pd.Series) -> pd.Series:
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return values
    return take(pd.Series(values.cat.categories, name=values.name), values.cat.codes.to_numpy())


def _in_one_type(above: pd.Series, below: pd.Series, *, is_key: bool) -> list[pd.Series]:
    if is_date(above) or is_date(below):
        return [above, below] if above.dtype == below.dtype else [as_dates(above), as_dates(below)]
    if is_number(above) and is_number(below):
        flags = (above.dtype.kind == "b") != (below.dtype.kind == "b")
        return [as_numbers(above), as_numbers(below)] if flags else [above, below]
    if is_key:
        if is_number(above):
            return [_spelled_like(above, below), below]
        return [above, _spelled_like(below, above)]
    if is_number(above) or is_number(below):
        return [as_numbers(above), as_numbers(below)]
    return [above, below]


def _spelled_like(values: pd.Series, model: pd.Series) -> pd.Series:
    """Identifiers as `model` writes them: as there if it has them, else padded as it pads."""
    codes, distinct = distinct_values(values)
    written = distinct_values(model)[1].dropna().astype("str").drop_duplicates()
    plain = plain_identifiers(distinct)
    own = plain if is_number(distinct) else distinct
    digits = written[written.str.fullmatch("[0-9]+")]
    if digits.str.len().nunique() == 1 and digits.str.startswith("0").any():
        own = own.mask(plain.str.fullmatch("[0-9]+"), plain.str.zfill(len(digits.iloc[0])))
    known = pd.Series(written.array, plain_identifiers(written))
    spelled = plain.map(known[~known.index.duplicated()]).astype("str").fillna(own)
    # A table that tells 01 from 001 goes on doing so.
    if not is_number(distinct):
        spelled = spelled.mask(distinct.isin(written) | plain.duplicated(keep=False), distinct)
    return take(spelled, codes).rename(values.name)


def _with_categories(values: pd.Series, kinds: list[pd.CategoricalDtype]) -> pd.Series:
    """The stored order is the longest one, which must hold the other and every value."""
    kinds = sorted(kinds, key=lambda kind: (not kind.ordered, -len(kind.categories)))
    order = kinds[0].categories
    rest = [*(name for kind in kinds[1:] for name in kind.categories), *values.dropna().unique()]
    new = [name for name in dict.fromkeys(rest) if name not in order]
    if kinds[0].ordered:
        places = order.get_indexer(kinds[-1].categories)
        if new or (kinds[-1].ordered and (np.diff(places) < 0).any()):
            problem = f"has no place for {new[0]!r}" if new else "differs between them"
            raise InputError(
                f"The order of the categories of {values.name!r} {problem}. Store the column with "
                "the same categories in both."
            )
    return values.astype(pd.CategoricalDtype([*order, *new], kinds[0].ordered))
