from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from firmfin.data.frames import as_frame, plain_frame
from firmfin.errors import InputError

LONG = 2**60 + 1


def test_every_backend_gives_the_same_plain_columns():
    data = pd.DataFrame(
        {
            "id": pd.array([LONG, None], "Int64"),
            "x": [1.5, np.nan],
            "text": ["a", None],
            "flag": [True, False],
        }
    )
    for other in (
        data.convert_dtypes(),
        data.convert_dtypes(dtype_backend="pyarrow"),
        data.astype(object),
    ):
        pd.testing.assert_frame_equal(plain_frame(other), data)
    objects = plain_frame(
        pd.DataFrame({"x": [Decimal("1.5"), None], "d": [date(2016, 1, 1), None]})
    )
    assert [dtype.kind for dtype in objects.dtypes] == ["f", "M"]


def test_polars_keeps_long_identifiers_and_an_enums_order():
    pl = pytest.importorskip("polars")
    grade = pl.Series(["low", "high"], dtype=pl.Enum(["low", "high"]))
    data = as_frame(pl.DataFrame({"id": [LONG, None], "grade": grade}).lazy())
    assert data["id"][0] == LONG and data["grade"].max() == "high"


def test_other_objects_are_refused():
    with pytest.raises(InputError, match="not list"):
        as_frame([1])
