"""Decide each column's type, and convert it."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from firmfin.data.names import name_key
from firmfin.data.read_options import ReadOptions, Role
from firmfin.data.values import cells, dates, identifiers, inference, missing, numbers
from firmfin.data.values.text_bytes import TextBytes
from firmfin.data.vendors.marks import CRSP_LETTERS
from firmfin.errors import InputError

_EXACT_INTEGERS = 2**53


class NotSingleValues(InputError):
    """A column of lists, matrices or records."""

    def __init__(self, name: object) -> None:
        super().__init__(f"Column {name!r} holds lists or records, not single values.")


def role_of(name: str, options: ReadOptions, usual: Role | None = None) -> Role | None:
    """The type that an option gives a column, or a well-known name, or else its layout."""
    return options.role_of(name) or (
        "identifiers" if identifiers.is_identifier_name(name) else usual
    )


def holds_amounts(name: str, role: Role | None, sample: Sequence[str]) -> bool:
    """Whether a column's first cells show that it may be parsed as floats, unseen as text."""
    if role is None and (inference.is_text_name(name) or identifiers.is_industry_name(name)):
        return False
    text = "\n".join(sample) + "\n"
    plain = re.fullmatch(r"(?:(?:-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+][0-9]+)?)?\n)*", text)
    # Whole numbers may yet turn out to be codes, unless they are declared.
    return bool(plain and (role == "numeric" or (role is None and re.search(r"\.0*[1-9]", text))))


@dataclass(frozen=True)
class Column:
    """Converts one column. `codes` are the cells that the user or the layout calls missing."""

    role: Role | None
    marks: numbers.Marks
    codes: Sequence[str | float]
    options: ReadOptions
    notes: list[str]
    tally: missing.Tally

    def converted(self, values: pd.Series, *, is_written: bool) -> pd.Series:
        """The type of text is inferred only if it `is_written`, in a format that stores none."""
        if is_written and values.dtype == "str":
            return self.from_text(values, infer=True)
        return self.from_stored(values)

    def from_stored(self, values: pd.Series) -> pd.Series:
        if isinstance(values.dtype, pd.CategoricalDtype):
            return self.from_categories(values)
        if isinstance(values.dtype, pd.PeriodDtype):
            values = values.dt.start_time
        if values.dtype == object:
            values = self.from_objects(values)
        kind = values.dtype.kind
        if kind == "M" and self.role == "numeric":
            raise InputError(
                f"Column {values.name!r} holds dates. Take it out of the numeric option."
            )
        if kind == "M" and self.role in (None, "dates"):
            return values.dt.tz_localize(None).astype("datetime64[us]")
        if kind == "b" and self.role is None:
            return _as_booleans(values)
        if kind in "iu" and self.role != "numeric" and (values.abs() >= _EXACT_INTEGERS).any():
            return self.from_text(values.astype("str"), infer=False)
        if kind not in "biuf":
            return self.from_text(cells.clean_text(values.astype("str")), infer=False)
        floats = values
        if values.dtype != np.float64:
            array = values.to_numpy(float, na_value=np.nan)
            floats = pd.Series(array, values.index, name=values.name)
        if self.role in ("identifiers", "text"):
            text = cells.each_distinct(
                floats, lambda some: some.map(cells.number_text).astype("str")
            )
            return self.from_text(text, infer=False)
        return self.from_numbers(floats)

    def from_categories(self, values: pd.Series) -> pd.Series:
        """Labels, which stay categories if the file gave them an order of their own."""
        levels, codes = values.cat.categories, values.cat.codes.to_numpy(np.intp)
        plain = pd.Series(levels.array.take(codes, allow_fill=True), values.index, name=values.name)
        typed = self.from_stored(plain.infer_objects())
        if self.role is not None or not values.cat.ordered:
            return typed
        if pd.api.types.is_string_dtype(levels):
            labels = cells.clean_text(pd.Series(levels, dtype="str")).dropna()
            gone = labels.str.fullmatch(cells.TEXT_CODES) | labels.isin(self.text_codes)
            return typed.astype(pd.CategoricalDtype(labels[~gone].unique(), ordered=True))
        return typed if levels.is_monotonic_increasing else values.mask(typed.isna())

    def from_objects(self, values: pd.Series) -> pd.Series:
        first = next(iter(values.dropna()), None)
        if isinstance(first, bool):
            return values.astype("boolean")
        if isinstance(first, bytes):
            return values.map(self.decoded, na_action="ignore")
        if not isinstance(first, str | datetime.date | datetime.time | None):
            raise NotSingleValues(values.name)
        return values.astype("datetime64[us]") if isinstance(first, datetime.date) else values

    def decoded(self, cell: bytes) -> str:
        try:
            return cell.decode(self.options.encoding or "utf-8")
        except UnicodeDecodeError:
            return cell.decode("cp1252", "replace")

    def from_numbers(self, values: pd.Series) -> pd.Series:
        if self.codes:
            codes = pd.to_numeric(pd.Series(self.codes, dtype=object), errors="coerce")
            values = self.masked(values, values.isin(codes.dropna()))
        if self.role == "dates" or (self.role is None and self.are_coded_dates(values)):
            return self.as_dates(values)
        array = values.to_numpy()
        whole = _are_whole(array[:100]) and _are_whole(array)
        return values.astype(np.int64) if whole else values

    def are_coded_dates(self, values: pd.Series) -> bool:
        if not inference.is_named_for_a_date(values.name):
            return False
        if dates.are_written_as_digits(values):
            return True
        if not (inference.is_date_name(values.name) and dates.are_day_counts(values)):
            return False
        # Any amount of five digits is also a day, so this reading is never made in silence.
        self.notes.append(
            f"Column {values.name!r} is named like a date, so its numbers were read as Excel's "
            "counts of days. List it in the dates option to confirm this, or in the numeric option."
        )
        return True

    def as_dates(self, values: pd.Series) -> pd.Series:
        order, origin = self.options.date_order, self.options.date_origin
        if origin in (None, "excel"):
            if values.dtype.kind == "f":
                values = self.masked(values, values == 0)
            elif (TextBytes.of(values).last == ord("0")).any():
                distinct = pd.Series(values.dropna().unique())
                zeros = distinct[distinct.str.fullmatch(dates.DAY_ZERO)]
                values = self.masked(values, values.isin(zeros)) if len(zeros) else values
        return dates.parse_dates(values, order=order, origin=origin, notes=self.notes)

    def from_text(self, values: pd.Series, *, infer: bool) -> pd.Series:
        """Without `infer`, text stays text unless an option says otherwise."""
        extra, role = self.text_codes, self.role
        if role is None and (not infer or _is_text(values)):
            role = "text"
        if role == "identifiers" and identifiers.zero_is_missing(values.name):
            extra = [*extra, "0"]
        if role != "text":
            extra = [*extra, *CRSP_LETTERS.get(name_key(values.name), "")]
        may_be_dates = inference.is_named_for_a_date(values.name)
        if role in (None, "numeric") and not (extra or may_be_dates):
            integers = numbers.plain_integers(values)
            if integers is not None:
                return integers
        if role in (None, "dates") and not extra and values.count():
            days = dates.plain_dates(values)
            if days is not None:
                return days
        if role is None and identifiers.are_capital_iq_ids(values):
            role = "identifiers"
        found = missing.find_codes(values, extra)

        def among(codes: str) -> dict[str, int]:
            return {c: n for c, n in found.items() if c in extra or re.fullmatch(codes, c)}

        def observed_as(codes: str) -> pd.Series:
            self.tally.add(values.name, among(codes))
            return missing.without(values, among(codes))

        if role == "text":
            return observed_as(cells.TEXT_CODES)
        if role == "identifiers":
            # A typed format has a missing value of its own, so there NA can be a ticker.
            is_label = not infer and inference.is_text_name(values.name)
            codes = cells.FILLER_CODES if is_label else cells.IDENTIFIER_CODES
            if identifiers.is_identifier_name(values.name):
                codes += "|" + cells.NUMBER_CODES
            return cells.each_distinct(observed_as(codes), identifiers.canonical_identifiers)
        observed = missing.without(values, among(cells.NUMBER_CODES))
        plain = None
        if role != "dates" and self.marks.decimal == ".":
            plain = numbers.plain_numbers(observed)
        if plain is not None and (role or not inference.has_codes(observed)):
            kind = "plain"
        else:
            kind = role or inference.inferred_kind(observed, self.notes)
        if kind == "text":
            return observed_as(cells.LABEL_CODES)
        self.tally.add(values.name, among(cells.NUMBER_CODES))
        if kind == "dates":
            return self.as_dates(observed)
        return self.from_written_numbers(observed) if plain is None else self.from_numbers(plain)

    def from_written_numbers(self, values: pd.Series) -> pd.Series:
        if inference.is_boolean(values):
            truth = (values.str.lower() == "true").astype(float).where(values.notna())
            return self.from_numbers(truth) if self.role else _as_booleans(truth)
        if self.role and TextBytes.of(values).has("Y"):
            values = values.str.replace(r"^[FC]Y ?(\d{4})$", r"\1", regex=True)
        parsed = numbers.parse_numbers(values, self.marks, percent=self.options.percent)
        return self.from_numbers(parsed)

    @property
    def text_codes(self) -> list[str]:
        return [code if isinstance(code, str) else cells.number_text(code) for code in self.codes]

    def masked(self, values: pd.Series, coded: pd.Series) -> pd.Series:
        if not coded.any():
            return values
        for code, count in values[coded].value_counts().items():
            mark = code if isinstance(code, str) else cells.number_text(code)
            self.tally.add(values.name, {mark: int(count)})
        return values.mask(coded)


def _is_text(values: pd.Series) -> bool:
    if identifiers.is_industry_name(values.name):
        # As numbers, class 64.10 would become group 64.1, and 01.11 would lose its zero.
        codes = values.str.fullmatch(r"\d\d\.\d\d?")
        return bool(codes.any() and not values.dropna().str.endswith(".0").all())
    return inference.is_text_name(values.name)


def _are_whole(array: np.ndarray) -> bool:
    return bool((array == np.floor(array)).all() and (np.abs(array) < _EXACT_INTEGERS).all())


def _as_booleans(values: pd.Series) -> pd.Series:
    return values.astype("boolean" if values.isna().any() else bool)
