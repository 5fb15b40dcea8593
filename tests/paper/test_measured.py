"""The kept results of the benchmarks."""

import re
import runpy

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from mpr.paper import measured

BENCHMARKS = measured.FOLDER.parent


def test_a_result_comes_back_with_its_origin(tmp_path, monkeypatch):
    monkeypatch.setattr(measured, "FOLDER", tmp_path)
    frame = pd.DataFrame({"cohort": ["None", "#2, λ"], "score": [0.125, np.nan], "rows": [1234567, 2]})
    measured.write("trial", frame, part="folds", libraries=["pytest"])
    assert_frame_equal(measured.read("trial_folds"), frame)
    assert "-s bench -- trial”" in measured.origin("trial_folds")
    assert f"pytest {pytest.__version__}." in measured.origin("trial_folds")


def test_every_kept_result_names_a_benchmark_that_exists():
    names = runpy.run_path(BENCHMARKS / "__main__.py")["NAMES"]
    assert "speed" in names
    for path in measured.FOLDER.glob("*.csv"):
        assert re.search(r"bench -- (\w+)", measured.origin(path.stem))[1] in names
        assert len(measured.read(path.stem))
