"""Compiled code is kept on disk, and a fit runs whatever the state of that cache."""

import os
import subprocess
import sys

import pytest
from numba.core import caching

import mpr
from mpr.kernel import jit

FIT = "mpr.fit(mpr.load('ncctg'), time='months', event='status', scale='age + sex', penalty='scad', lam=0.01).loglik"
# A small function, compiled and cached just as the solver is, which would take far longer.
SMALL = """
import numba
from mpr.kernel.jit import entry

def double(x):
    return 2 * x

print(entry(double, numba.float64(numba.float64))(21.0))
"""


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)


@pytest.fixture
def small(tmp_path):
    (script := tmp_path / "small.py").write_text(SMALL)
    return lambda: python(script, NUMBA_CACHE_DIR=str(tmp_path / "cache"))


def test_a_second_process_compiles_nothing_and_says_nothing():
    here = eval(FIT, {"mpr": mpr})
    script = (
        "import mpr\n"
        "from numba.core.event import install_recorder\n"
        "with install_recorder('numba:run_pass') as passes:\n"
        f"    loglik = {FIT}\n"
        "print(len(passes.buffer), loglik)"
    )
    run = python("-c", script)
    assert (run.stdout.split(), run.stderr) == (["0", str(here)], "")


def test_the_process_that_compiles_gets_the_same_digits_as_one_that_reads_the_cache(tmp_path):
    script = (
        "import mpr\n"
        "from mpr.paper.simulation.design import example\n"
        "for penalty in ('lasso', 'scad'):\n"
        "    print(mpr.select(example(100), time='time', event='event', penalty=penalty).se.tolist())"
    )
    compiling, reading = (python("-c", script, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert ("compiling" in compiling.stderr, "compiling" in reading.stderr) == (True, False)
    assert compiling.stdout == reading.stdout


def test_compiling_is_announced_once_and_a_damaged_cache_is_mended(small, tmp_path):
    def announcements():
        run = small()
        assert run.stdout == "42.0\n"
        return run.stderr.count("compiling")

    assert announcements() == 1
    for pattern, content in (("*.nbi", b""), ("*.nbc", b"not a pickle")):
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(content)
        assert announcements() == 1
    assert announcements() == 0


@pytest.mark.parametrize(
    ("owner", "name", "error"),
    [
        (caching.CacheImpl, "__init__", RuntimeError("no locator available")),
        (caching.IndexDataCacheFile, "save", OSError(28, "No space left on device")),
    ],
    ids=["nowhere to write", "a full disk"],
)
def test_a_function_compiles_where_it_cannot_be_cached(monkeypatch, owner, name, error):
    def fail(*_):
        failures.append(error)
        raise error

    def fill(u, lam, J):
        J[0, 0] = 1.0

    failures = []
    monkeypatch.setattr(owner, name, fail)
    assert jit.pointer(fill, jit.PENALTY).address
    assert failures


def test_the_kernel_runs_uncompiled():
    run = python("-W", "error", "-c", f"import mpr; print({FIT})", NUMBA_DISABLE_JIT="1")
    assert float(run.stdout) == pytest.approx(eval(FIT, {"mpr": mpr}), rel=1e-9)
