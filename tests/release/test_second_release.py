"""Today's package against the numbers and pickles of the second release."""

import json
import pickle
import runpy
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from sklearn.base import clone

record = SimpleNamespace(**runpy.run_path(Path(__file__).with_name("record_second.py")))
with zipfile.ZipFile(record.STORED) as archive:
    STORED = {name: archive.read(name) for name in archive.namelist()}
PICKLES = [name for name in STORED if name.endswith(".pickle")]
TUNED = {case for case, (function, *_) in record.RESULTS.items() if function == "select"} | {"frame"}

pytestmark = [
    pytest.mark.filterwarnings("ignore::mpr.DataWarning"),  # an old call may be given new advice
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning"),
]


def assert_as_released(kind, case, thing):
    """A table may have gained rows or columns."""
    found, released = record.describe(kind, case, thing), json.loads(STORED[f"{kind}/{case}/values.json"])
    for name, value in released.items():
        expected = pytest.approx(value, rel=1e-6, abs=1e-6, nan_ok=True) if isinstance(value, float) else value
        assert found[name] == expected, name


@pytest.mark.parametrize("name", PICKLES)
def test_a_pickle_opens_whole_and_can_be_saved_again(name):
    kind, case, _ = name.split("/")
    thing = pickle.loads(STORED[name])
    again = pickle.loads(pickle.dumps(thing))
    assert_as_released(kind, case, thing)
    assert str(again) == str(thing)
    assert_as_released(kind, case, again)


def test_every_kind_of_object_is_stored_and_some_name_the_old_modules():
    assert {tuple(name.split("/")[:2]) for name in PICKLES} == set(record.names())
    for module in ("cohort", "design", "encoding", "formula"):
        assert any(f"mpr.model.{module}".encode() in STORED[name] for name in PICKLES)


@pytest.mark.parametrize(("kind", "case"), [name for name in record.names() if name[1] not in TUNED])
def test_a_call_gives_what_it_gave(kind, case):
    assert_as_released(kind, case, record.make(kind, case))


@pytest.mark.parametrize("case", sorted(TUNED & set(record.RESULTS)))
def test_a_selection_keeps_what_it_kept(case):
    """The search may take another path, but must end as well."""
    result, released = record.make("result", case), pickle.loads(STORED[f"result/{case}/new.pickle"])
    assert result.family == released.family
    assert result.summary()["selected"].equals(released.summary()["selected"])
    assert getattr(result, result.criterion) <= getattr(released, result.criterion) + 0.1


@pytest.mark.parametrize("case", ["formula", "array", "pipeline"])
def test_a_pickled_estimator_can_be_cloned_and_fitted_again(case):
    estimator = clone(pickle.loads(STORED[f"estimator/{case}/new.pickle"]))
    assert_as_released(
        "estimator", case, estimator.fit(record.covariates(record.ESTIMATORS[case][1]), record.outcome())
    )


@pytest.mark.parametrize("case", ["entry", "weights", "stepwise"])
def test_a_pickled_result_can_be_resampled_as_it_could_be(case):
    result = pickle.loads(STORED[f"result/{case}/new.pickle"])
    assert_as_released("bootstrap", case, result.bootstrap(8, seed=1, jobs=1))
