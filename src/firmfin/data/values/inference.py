"""What a column holds, where no option says: judged by its cells, and checked against its name."""

import re

import numpy as np
import pandas as pd

from firmfin.data.names import name_key
from firmfin.data.values import dates, numbers
from firmfin.data.values.cells import matching
from firmfin.data.values.text_bytes import TextBytes

_DATE_NAME = re.compile(r"date$|^date_|_date_|_dt$|^maturity$")
# Words that merely end in "date", and amounts at a date: sales_to_date, grant_date_fair_value.
_AMOUNT_NAME = re.compile(
    r"(man|candi|vali|consoli|liqui|accommo|(^|_)se|^up)date$|[a-z]_?to_?date$|_(at|on|per)_.*date$"
    r"|date_(.*_)?(amount|amt|value|price|count|sales|debt|assets|cost|size|volume|cap|shares)$"
    r"|(^|_)(lt|st|tot|total|net)_dt$"
)
# Codes and labels that may be all digits, or NA: Namibia, or National Bank of Canada's ticker.
_TEXT_NAME = re.compile(
    r"(^|_)(tic|ticker|symbol|country|iso2?|region|continent|zip|zip_?code|post_?code|postal_code)$"
    r"|(^|_)((tele)?phone|fax)(_?(no|number))?$"
    r"|^(addzip|add[1-4]|ein|iid|pri(usa|can|row)|conml?|name)$"
)
_CODE = r"0\d{2,}|\d{3,}[eE]\d+|\d{16,}"
_FRACTION = r"[-+]?\d*[.,]\d*[1-9]\d*"
_BOOLEANS = ["TRUE", "FALSE", "True", "False", "true", "false"]
_SAMPLE = 2000


def is_date_name(name: object) -> bool:
    return is_named_for_a_date(name) and not _AMOUNT_NAME.search(name_key(name))


def is_named_for_a_date(name: object) -> bool:
    """Whether a name speaks of a date at all, be it that of an amount at a date."""
    return _DATE_NAME.search(name_key(name)) is not None


def is_text_name(name: object) -> bool:
    return _TEXT_NAME.search(name_key(name)) is not None


def is_boolean(values: pd.Series) -> bool:
    if not values.iloc[:20].dropna().isin(_BOOLEANS).all():
        return False
    return bool(values.notna().any() and (values.isin(_BOOLEANS) | values.isna()).all())


def has_codes(values: pd.Series) -> bool:
    """Whether cells only look like numbers: 0100, 12345E108, or more digits than a float has."""
    text = TextBytes.of(values)
    lengths = text.lengths
    suspect = (lengths >= 16) | ((lengths >= 3) & (text.first == ord("0")))
    if not suspect.any() and not text.has("eE"):
        return False
    # No code has a fraction, so beside one, 0100 is a hundred.
    samples = (values.iloc[:100], values)
    if text.has(".,") and any(matching(some, _FRACTION).any() for some in samples):
        return False
    return bool(values.str.fullmatch(_CODE).any())


def inferred_kind(values: pd.Series, notes: list[str]) -> str:
    """The kind of most cells. Converting the column then names any that differ."""
    observed = values.dropna() if values.hasnans else values
    if observed.empty or is_boolean(observed):
        return "numeric"
    counts = observed.iloc[:: max(1, len(observed) // _SAMPLE)].value_counts()
    spellings, shares = pd.Series(counts.index), counts.to_numpy() / counts.sum()
    is_number = numbers.looks_numeric(spellings).to_numpy()
    is_date = ~is_number & spellings.str.contains(r"\d\d").to_numpy()
    is_date[is_date] = [
        dates.looks_like_date(cell) or bool(re.fullmatch(dates.DAY_ZERO, cell))
        for cell in spellings[is_date]
    ]

    def prevails(fits: np.ndarray) -> bool:
        # Counting spellings too finds the numbers in a column that is mostly one filler word.
        return bool(shares[fits].sum() >= 0.5 or fits.mean() >= 0.75)

    def text_because_of(odd: pd.Series, remedy: str) -> str:
        notes.append(
            f"Column {values.name!r} was read as text, because of {odd.iloc[0]!r} in row "
            f"{odd.index[0]}. To confirm this, list it in the text option; otherwise {remedy}."
        )
        return "text"

    # Excel's serial numbers may stand among written dates.
    is_dated = not spellings[is_date].str.fullmatch(dates.DAY_ZERO).all()
    if (is_dated and prevails(is_date)) or (
        is_date.any() and is_date_name(values.name) and prevails(is_number)
    ):
        return "dates"
    if not prevails(is_number):
        truths = spellings.isin(_BOOLEANS).to_numpy()
        if shares[truths].sum() > 0.5:
            return text_because_of(observed[~observed.isin(_BOOLEANS)], "correct the cell")
        fits = is_number | is_date
        if fits.sum() > 1 and (~fits).sum() == 1:
            filler = observed[observed == spellings[~fits].iloc[0]]
            return text_because_of(filler, "list the value in the missing option")
        return "text"
    lengths = TextBytes.of(observed).lengths
    one_length = lengths.min() == lengths.max()
    if has_codes(observed):
        codes = observed[observed.str.fullmatch(_CODE)]
        if one_length or 2 * len(codes) > len(observed):
            return "text"
        return text_because_of(codes, "list it in the numeric option")
    if not one_length or lengths[0] < 6:
        return "numeric"
    # Codes such as CUSIPs are mostly digits, but all of one length and never a word.
    mixed = observed[~observed.str.fullmatch(r"\d+")]
    if mixed.empty or not mixed.str.fullmatch(r"[A-Z]*\d[0-9A-Z]*").all():
        return "numeric"
    rare = len(mixed) <= max(1, len(observed) // 100)
    return text_because_of(mixed, "correct the cell") if rare else "text"
