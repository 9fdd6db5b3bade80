"""FRED's downloads as monthly series."""

import pandas as pd

from firmfin.data.cleaning import panel_difference, ratio, require_unique_keys, to_months
from firmfin.data.periods import as_dates
from firmfin.data.transforms import as_numbers
from firmfin.errors import InputError
from firmfin.papers.cce_probit.source import DEALER_SERIES


def _fred_series(raw: pd.DataFrame, *series: str) -> pd.DataFrame:
    """A column of dates followed by one column per series, whatever their names."""
    if raw.shape[1] != 1 + len(series):
        raise InputError(
            f"Expected a column of dates and then {' and '.join(series)}, as FRED writes them, but "
            f"found {list(raw.columns)}."
        )
    try:
        dates = as_dates(raw.iloc[:, 0])
    except ValueError:
        raise InputError(
            f"The first column, {raw.columns[0]!r}, must hold dates such as 2009-03-31."
        ) from None
    require_unique_keys(dates.to_frame(), [str(dates.name)])
    values = {name: as_numbers(raw.iloc[:, place]) for place, name in enumerate(series, start=1)}
    return pd.DataFrame({"month": dates, **values})


def _funds_rate(raw: pd.DataFrame) -> pd.DataFrame:
    return to_months(_fred_series(raw, "funds_rate"), "funds_rate", date="month", how="mean")


def _fed_purchases(raw: pd.DataFrame) -> pd.DataFrame:
    held = to_months(_fred_series(raw, "holdings"), "holdings", date="month")
    change = panel_difference(held, "holdings", entity=None, time="month", frequency="month")
    return held[["month"]].assign(fed_purchases=change)


def _dealer_leverage(raw: pd.DataFrame) -> pd.DataFrame:
    """Leverage as supplied, or else assets over assets less liabilities."""
    if raw.shape[1] == 2:
        series = _fred_series(raw, "dealer_leverage")
    else:
        if set(raw.columns[1:]) == set(DEALER_SERIES):
            raw = raw[[raw.columns[0], *DEALER_SERIES]]
        series = _fred_series(raw, "assets", "liabilities")
        equity = series["assets"] - series["liabilities"]
        series["dealer_leverage"] = ratio(series["assets"], equity, positive=True)
    return to_months(series, "dealer_leverage", date="month")


MACRO_SERIES = {
    "funds_rate": _funds_rate,
    "fed_notes": _fed_purchases,
    "dealers": _dealer_leverage,
}
