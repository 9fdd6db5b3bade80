"""The application's tables and figures, in report order."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from firmfin.papers.pstr import figures, model_tables
from firmfin.papers.pstr.lm_tables import LMTables
from firmfin.reporting.exhibits import Exhibit
from firmfin.reporting.scorecard import Published
from firmfin.reporting.standard_tables import attrition_table


def application(
    *,
    data: pd.DataFrame,
    attrition: pd.DataFrame,
    specification: Mapping[str, pd.DataFrame],
    model: Mapping[str, Any],
    published: Published,
    draws: int,
) -> list[Exhibit]:
    tests, g = LMTables(draws, published), model_tables.g_by_firm(model["transition"])
    return [
        attrition_table({"Hansen's panel": attrition}, units="Firms"),
        model_tables.table_6(data),
        tests.table_7(specification["joint"]),
        tests.controlled_tests(specification["joint"], specification["controlled"]),
        tests.table_8(specification["sequence"]),
        tests.table_9(model["printed_tests"], model["corrected"]),
        tests.stated_tests(model["stated_tests"]),
        model_tables.table_10(g),
        model_tables.quoted_numbers(g),
        model_tables.table_11(
            model["regimes"], model["estimates"], model["fits"], model["corrected"]
        ),
        model_tables.ssr_table(model["fits"], model["linear_ssr"]),
        model_tables.cycle_table(specification["decisions"]),
        figures.figure_1(model["transition"], data),
        figures.figure_2(model["years"]),
        figures.slopes_figure(model["slopes"], data),
        figures.surface_figure(model["surface"], model["fits"]),
    ]
