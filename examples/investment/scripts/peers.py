"""What a firm's industry invests, leaving out the firm itself."""

import pandas as pd


def build(firms: pd.DataFrame, fewest: int) -> pd.DataFrame:
    """The other firms' mean investment, where an industry has at least `fewest` that year."""
    industry = firms.groupby(["ardsic", "year"])["inva"]
    others = industry.transform("count") - 1
    mean = (industry.transform("sum") - firms["inva"]) / others
    return firms[["cusip", "year"]].assign(peers=mean.where(others >= fewest))
