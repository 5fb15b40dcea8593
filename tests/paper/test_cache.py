"""Finished work is reused only if it is whole, and was made by the same code for the same task."""

import shutil
from importlib.metadata import version

import numpy as np
import pytest

from mpr.model.datasets import data_path
from mpr.paper.running import fingerprint, runner
from mpr.paper.running.cache import Cache
from mpr.paper.settings import Settings

SIMULATION = "mpr.paper.simulation.replicates"


@pytest.fixture
def computed(tmp_path):
    """Runs some tasks, checks their results, and returns those that were not read from the cache."""

    def run(tasks):
        calls = []

        def powers(task):
            calls.append(task)
            return {"powers": float(task) ** np.arange(50), "name": np.array([str(task)])}

        results = runner.run(powers, tasks, Settings(jobs=1, cache=tmp_path), "")
        assert [(found["powers"][2], found["name"][0]) for found in results] == [(t**2, str(t)) for t in tasks]
        return calls

    return run


def test_only_what_is_new_is_computed(computed):
    assert computed([1, 2]) == [1, 2]
    assert computed([3, 2, 1]) == [3]
    assert computed([1, 2, 3]) == []


DAMAGE = {
    "empty": lambda entry: b"",
    "cut in the checksum": lambda entry: entry[:20],
    "cut in half": lambda entry: entry[: len(entry) // 2],
    "one byte short": lambda entry: entry[:-1],
    "one bit flipped": lambda entry: entry[:400] + bytes([entry[400] ^ 1]) + entry[401:],
    "zeroed": lambda entry: bytes(len(entry)),
    "extended": lambda entry: entry + b"\n",
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_recomputed_and_replaced(computed, tmp_path, damage):
    computed([2])
    (entry,) = tmp_path.iterdir()
    computed([3])
    entry.write_bytes(DAMAGE[damage](entry.read_bytes()))
    assert computed([2, 3]) == [2]
    assert computed([2, 3]) == []


def test_swapped_entries_are_recomputed(computed, tmp_path):
    computed([2, 3])
    entries = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path, content in zip(entries, reversed(entries.values()), strict=True):
        path.write_bytes(content)
    assert computed([2, 3]) == [2, 3]


def test_entries_from_other_code_are_recomputed(computed, monkeypatch):
    computed([2, 3])
    monkeypatch.setattr(runner, "fingerprint", lambda module: "edited")
    assert computed([2, 3]) == [2, 3]


def test_two_functions_do_not_share_entries(computed, tmp_path):
    computed([2])
    assert list(runner.run(lambda task: {"other": np.ones(1)}, [2], Settings(jobs=1, cache=tmp_path), "")[0]) == [
        "other"
    ]


def test_a_write_that_fails_leaves_nothing_behind(tmp_path, monkeypatch):
    def full_disk(path, content):
        path.touch()
        raise OSError("No space left on device")

    monkeypatch.setattr(type(tmp_path), "write_bytes", full_disk)
    with pytest.raises(OSError, match="No space"):
        Cache(tmp_path).put("key", {"x": np.ones(1)})
    assert not list(tmp_path.iterdir())


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A copy of the sources and data, which the fingerprint reads in place of the real ones."""
    shutil.copytree(fingerprint.PACKAGE, tmp_path / "mpr", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(data_path(""), tmp_path / "data")
    monkeypatch.setattr(fingerprint, "PACKAGE", tmp_path / "mpr")
    monkeypatch.setattr(fingerprint, "data_path", (tmp_path / "data").joinpath)
    return tmp_path


def afresh():
    return fingerprint.fingerprint.__wrapped__(SIMULATION)


@pytest.mark.parametrize(
    ("name", "matters"),
    [
        ("mpr/kernel/families/weibull.py", True),
        ("mpr/kernel/cholesky.py", True),  # imported as a name of its package
        ("mpr/selection/tuner.py", True),  # imported inside a function
        ("mpr/paper/simulation/design.py", True),
        ("data/published/lung_summary.csv", True),
        ("mpr/paper/simulation/tables.py", False),
        ("data/archive/tables/table_1.csv", False),
    ],
)
def test_the_fingerprint_follows_what_decides_a_result(package, name, matters):
    before = afresh()
    with (package / name).open("a") as file:
        file.write("# edited\n")
    assert (afresh() != before) == matters


def test_the_fingerprint_covers_the_whole_kernel_and_selection():
    files = {path for layer in ("kernel", "selection") for path in (fingerprint.PACKAGE / layer).rglob("*.py")}
    left_out = files - set(fingerprint.sources(SIMULATION))
    assert {path.name for path in left_out} <= {"__init__.py", "demonstration.py"}  # these decide no result


def test_line_endings_do_not_change_the_fingerprint(package):
    before, path = afresh(), package / "mpr/kernel/solver.py"
    path.write_text(path.read_text("utf-8"), "utf-8", newline="\r\n")
    assert afresh() == before


@pytest.mark.parametrize("library", ["numba", "scipy", "formulaic"])
def test_a_librarys_version_changes_the_fingerprint(monkeypatch, library):
    before = afresh()
    monkeypatch.setattr(fingerprint, "version", lambda name: "0.0" if name == library else version(name))
    assert afresh() != before
