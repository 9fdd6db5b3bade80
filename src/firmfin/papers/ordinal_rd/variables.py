"""Names that the sample, the estimates and the exhibits share."""

PERIODS = {"programme": "During the programme", "before": "Before the programme"}

RATIOS = {
    "prof": "EBIT / revenue",
    "cf": "operating cash flow / assets",
    "liq": "operating cash flow / liabilities",
    "cov": "EBIT / interest",
    "lev": "debt / assets",
    "solv": "common equity / assets",
    "size": "log revenue, € millions",
    "age": "years since founding",
    "ltdebt": "long-term debt / assets",
}
COVARIATES = ["cpn", "mat", *RATIOS, "call"]

# The windows that label the rows of Tables 2, 3, 4 and C.1.
HALF_WIDTHS = (0.34, 0.35, 0.36, 0.37, 0.38)
PRINTED_WINDOWS = {
    "programme": {
        "ato": [(lower, 0.88) for lower in (0.10, 0.09, 0.08, 0.07)],
        "att": [(lower, 0.85) for lower in (0.12, 0.11, 0.09, 0.08, 0.07)],
    },
    "before": {"ato": [(0.04, 0.75)], "att": [(0.01, 0.73)]},
}
# The window whose bonds section 4.4 describes.
QUOTED_WINDOW = PRINTED_WINDOWS["programme"]["ato"][-1]


def symmetric_window(half_width: float) -> tuple[float, float]:
    return round(0.5 - half_width, 10), round(0.5 + half_width, 10)
