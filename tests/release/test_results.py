"""Today's package against the numbers and pickles of the first release."""

import json
import pickle
import runpy
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import mpr

record = SimpleNamespace(**runpy.run_path(Path(__file__).with_name("record.py")))
CALLS = {name: call for name, *call in record.calls()}
TUNED = [name for name, (function, _) in CALLS.items() if function == "select"]

# An old call may be given new advice.
pytestmark = pytest.mark.filterwarnings("ignore::mpr.DataWarning")


def stored(name):
    with zipfile.ZipFile(record.STORED) as archive:
        return archive.read(name)


def near(value):
    """The release's solver stopped with standard errors near the penalty's corner right to about six decimals."""
    return pytest.approx(value, rel=1e-6, abs=1e-6, nan_ok=True) if isinstance(value, float) else value


def assert_as_released(name, result, new):
    found, released = record.describe(result, new), json.loads(stored(f"{name}.json"))
    for part, columns in released.items():
        assert list(found[part]) == list(columns), part
        for column, values in columns.items():
            assert np.ravel(found[part][column]).tolist() == [near(v) for v in np.ravel(values).tolist()], (
                part,
                column,
            )


@pytest.mark.parametrize("name", [name for name in CALLS if name not in TUNED])
def test_a_call_gives_what_it_gave(name):
    assert_as_released(name, *record.make(*CALLS[name]))


@pytest.mark.parametrize("name", TUNED)
def test_a_selection_keeps_what_it_kept(name):
    """The search may take another path, but must end as well."""
    (result, _), released = record.make(*CALLS[name]), json.loads(stored(f"{name}.json"))
    summary = result.summary().reset_index()
    assert list(summary) == list(released["summary"])
    for column in ("component", "term", "selected"):
        assert summary[column].tolist() == released["summary"][column]
    assert result.bic <= released["statistics"]["bic"] + 0.1


@pytest.mark.parametrize("name", CALLS)
def test_a_pickle_opens_whole_and_can_be_saved_again(name):
    result, new = pickle.loads(stored(f"{name}.pickle")), record.new_rows(mpr.load(CALLS[name][1]["data"]))
    assert_as_released(name, result, new)
    assert f"{result.n} rows" in str(result)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@pytest.mark.parametrize("command", ["fit", "select", "stepwise"])
def test_a_commands_csv_and_json_keep_their_layout(command):
    found, released = record.layout(command), json.loads(stored("layouts.json"))[command]
    assert (found["header"], found["coefficient_keys"]) == (released["header"], released["coefficient_keys"])
    assert set(found["keys"]) >= set(released["keys"])
