"""A prediction needs only the terms that were kept, and never depends on the other rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mpr


def test_a_dropped_column_may_be_absent_or_blank(veteran):
    result = mpr.select(veteran, time="months", event="status", scale="karno + age")
    assert not result.coef.xs("age", level="term").any()
    whole = result.predict_survival({"karno": 60, "age": 70}, 3)
    for new in ({"karno": 60}, {"karno": 60, "age": np.nan}, {"karno": 60, "age": "unknown"}):
        found = result.predict_survival(new, 3)
        assert found.estimate[0] == whole.estimate[0]
        assert_frame_equal(found, whole, atol=1e-3)
    assert_frame_equal(result.refit().predict_mean({"karno": 60}), result.refit().predict_mean({"karno": 60, "age": 1}))
    with pytest.raises(mpr.DataError, match="`new` lacks 'karno'"):
        result.predict_survival({"age": 70}, 3)


@pytest.mark.parametrize("dropped", ["bs(age, df=4)", "C(age // 20)", "log(age)", "C(prior)"])
def test_a_value_that_a_dropped_term_cannot_take_troubles_no_row(veteran, dropped):
    model = {"time": "months", "event": "status", "scale": f"karno + {dropped}", "shape": "1"}
    result = mpr.fit(veteran, **model, penalty="lasso", lam=0.3)
    assert (result.coef != 0).sum() == 3
    new = pd.DataFrame({"karno": [60, 40, 80], "age": [50, -300, 70], "prior": [10, 7, 0]})
    alone = pd.concat([result.predict_survival(new[at : at + 1], 3) for at in range(3)])
    assert_allclose(result.predict_survival(new, 3), alone, rtol=1e-12, equal_nan=False)
