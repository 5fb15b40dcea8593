"""Whatever is written for a time or an event, and whatever its columns hold, gives values or a DataError."""

import datetime
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from mpr import DataError, DataWarning
from mpr.cohort.table import outcome
from mpr.cohort.table.access import Table

SEEDED = settings(derandomize=True, max_examples=200, deadline=None, database=None)
COLUMNS = {
    "t": [3.5, 0, np.nan],
    "d": [1, 0, 2],
    "a-b": ["976+", "12", ""],
    "word": ["Dead", "a, b", None],
    "end": pd.to_datetime(["2020-05-25", None, "2021-01-01"]),
    "start": ["25/04/2020", "01/02/2020", "NA"],
    "span": pd.to_timedelta([1, 2, None], unit="D"),
    "in": [True, False, True],
    "": [[1], [2], [3]],
}
WORDS = [*COLUMNS, *"-*/=><()[],`'\"\\\0−٣01", "==", "!=", "<=", "2.5", "1e400", "1e-320", "nan", "inf", "-1", "Dead"]
PIECES = st.sampled_from([*WORDS, " ", " in ", " not in "]) | st.text(max_size=2)
NAMES = st.sampled_from(list(COLUMNS))
EXPRESSIONS = st.one_of(
    st.lists(PIECES, max_size=7).map("".join),
    st.tuples(NAMES, st.sampled_from(["-", "/", "*", "==", "!=", ">", "in"]), NAMES | PIECES).map(" ".join),
    st.tuples(NAMES, NAMES, PIECES).map(lambda parts: "({} - {}) / {}".format(*parts)),
)
SPELT = ["", "+", "1+", "1e999+", "5 days", "99999 days 99:99:99", "2020-02-30", "0001-01-01", "9999-12-31", "F", "S"]
CELLS = [
    st.sampled_from([None, 0, 1, 99, -9, 20200425, 10**400, b"1", 1j, pd.NaT, *SPELT]),
    st.floats(),
    st.integers(),
    st.text("0123456789+-./: ", max_size=10),
    st.dates() | st.datetimes(timezones=st.just(datetime.UTC)),
    st.timedeltas(),
]
COLUMN = st.sampled_from([*CELLS, st.one_of(CELLS)]).flatmap(lambda cells: st.lists(cells, min_size=3, max_size=3))


def read(frame, time, event):
    table = Table(frame)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        with suppress(DataError):
            values = outcome.times(table, time).values
            assert values.shape == (3,)
            assert (np.isnan(values) | ((values >= 0) & np.isfinite(values))).all()
        with suppress(DataError):
            values = outcome.events(table, event).values
            assert values.shape == (3,)
            assert (np.isnan(values) | (values == 0) | (values == 1)).all()


@SEEDED
@given(EXPRESSIONS)
def test_any_expression(expression):
    read(pd.DataFrame(COLUMNS), expression, expression)


@SEEDED
@given(COLUMN, COLUMN, st.sampled_from(["a", "a / 7", "a - b"]), st.sampled_from(["a", "a > 0", "a != 0"]))
def test_any_cells(a, b, time, event):
    frame = pd.DataFrame({"a": a, "b": b}, dtype=object)
    with suppress(OverflowError):  # pandas' own, on a huge integer
        frame = frame.infer_objects()
    read(frame, time, event)
