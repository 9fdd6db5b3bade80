"""Identifiers as text, in a form that does not depend on which program last saved them."""

import re

import pandas as pd

from firmfin.data.names import name_key
from firmfin.data.values.cells import cell_error
from firmfin.data.values.text_bytes import TextBytes, are_digits

_KNOWN = re.compile(
    r"(?:^|_)[ln]?(gvkey|cusip|isin|sedol|cik|permno|permco)([689]?)(?:_?(?:id|code))?$"
)
_CAPITAL_IQ = re.compile(
    r"(^|_)(c?iq|capital_?iq|capiq)_?(company_?|(ult_)?parent_(ciq)?)?id$|^excel_company_id$"
)
# In these schemes 0641 and 641 are different industries.
_INDUSTRY = re.compile(r"(^|_)(nace|isic)")
_ROUNDED = r"\d([.,]\d+[eE]\+?|[eE]\+)\d+"
_WIDTHS = {"gvkey": 6, "sedol": 7, "cik": 10}
_CUSIP_WIDTHS = (6, 8, 9)


def is_identifier_name(name: object) -> bool:
    key = name_key(name)
    known = _KNOWN.search(key) or _CAPITAL_IQ.search(key)
    return known is not None and not re.match(r"(has|is|n|num)_", key)


def are_capital_iq_ids(values: pd.Series) -> bool:
    """Whether cells are ids such as IQ24937, some of which have lost their prefix."""
    text = TextBytes.of(values)
    first = text.first[text.lengths > 0]
    if not ((first == ord("I")).any() and are_digits(first).any()):
        return False
    ids = values[values.str.contains(r"\d")]
    return bool(ids.str.startswith("IQ").any() and ids.str.fullmatch(r"(IQ)?\d+").all())


def is_industry_name(name: object) -> bool:
    return _INDUSTRY.search(name_key(name)) is not None


def zero_is_missing(name: object) -> bool:
    """Whether no security has the code 0, which a spreadsheet's lookup gives for an empty cell."""
    key = name_key(name)
    known = _KNOWN.search(key)
    return bool(_CAPITAL_IQ.search(key) or (known and known[1] in ("isin", "cusip", "sedol")))


def canonical_identifiers(values: pd.Series) -> pd.Series:
    """Digits padded to the identifier's standard width, or else without leading zeros."""
    known = _KNOWN.search(name_key(values.name))
    text = TextBytes.of(values)
    if text.has("eE") and (damaged := values.str.fullmatch(_ROUNDED)).any():
        raise cell_error(
            values,
            damaged,
            "is an identifier that a spreadsheet turned into a number, losing digits. "
            "Export the data again, with this column as text.",
        )
    if text.has("="):
        values = values.str.replace(r'^="(.*)"$', r"\1", regex=True)
    if is_industry_name(values.name):
        return values
    if text.has("."):
        values = values.str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    if known is None:
        values = _without_zeros(values)
        # Capital IQ writes its ids with and without their prefix.
        prefixed = text.has("Q") and values.str.fullmatch(r"IQ\d+").any()
        if prefixed or _CAPITAL_IQ.search(name_key(values.name)):
            return values.str.replace(r"^(?i:iq)?(\d+)$", r"IQ\1", regex=True)
        return values
    if text.has(",.' "):
        grouped = values.str.fullmatch(r"\d{1,3}([,.' ]\d{3})+")
        values = values.mask(grouped, values.str.replace(r"\D", "", regex=True))
    values = values.str.upper()
    width = _WIDTHS.get(known[1], 0)
    if known[1] == "cusip":
        longest = values.str.len().max()
        width = int(known[2] or next((n for n in _CUSIP_WIDTHS if n >= longest), 0))
    if (text.lengths <= width).all() and values.str.isdecimal().all():
        return values.str.pad(width, fillchar="0")
    bare = _without_zeros(values)
    return bare.mask(bare.str.isdecimal(), bare.str.pad(width, fillchar="0"))


def _without_zeros(values: pd.Series) -> pd.Series:
    bare = values.str.lstrip("0").str.pad(1, fillchar="0")
    return values.mask(values.str.isdecimal(), bare)
