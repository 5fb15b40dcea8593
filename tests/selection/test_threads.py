"""Threads and batches change no result. The data are synthetic."""

import queue
import signal
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest

import mpr
from mpr.cohort.prepare import prepare
from mpr.kernel import solver
from mpr.kernel.state import FAILED
from mpr.selection import problem, threads
from mpr.selection.penalised import Penalised

MODEL = {"time": "time", "event": "event"}


@pytest.mark.parametrize("penalty", ["lasso", "scad", "alasso", None])
def test_results_do_not_depend_on_the_number_of_threads(data, monkeypatch, penalty):
    maximise, used = solver.compiled(), set()

    def noting_the_thread(*arguments):
        used.add(threading.get_ident())
        maximise(*arguments)

    def run(count):
        used.clear()
        monkeypatch.setattr(threads, "available", lambda: count)
        return mpr.select(data, **MODEL, penalty=penalty) if penalty else mpr.stepwise(data, **MODEL)

    monkeypatch.setattr(solver, "compiled", lambda: noting_the_thread)
    monkeypatch.setattr(threads, "WORTH_A_THREAD", 1)  # or so small a problem would stay on one thread
    alone = run(1)
    assert len(used) == 1
    for count in (2, 5):
        shared = run(count)
        assert len(used) > 1
        assert (shared.lam, shared.bic) == (alone.lam, alone.bic)
        pd.testing.assert_frame_equal(shared.summary(), alone.summary(), check_exact=True)


def test_results_do_not_depend_on_the_size_of_a_batch(data, monkeypatch):
    lasso, lam = Penalised(prepare(data, **MODEL).problem, "lasso"), np.geomspace([1e-3, 0.3], [0.3, 1e-3], 20)
    whole = lasso.scan(lam)
    monkeypatch.setattr(problem, "BATCH_ELEMENTS", 3 * (12**2 + 6 * 12))
    assert len(lasso.problem.batches(lam, 12)) == 7
    np.testing.assert_equal(lasso.scan(lam), whole)


@pytest.mark.parametrize(("count", "parts"), [(1, 1), (7, 3), (24, 5), (4, 4)])
def test_each_row_is_worked_on_once(monkeypatch, count, parts):
    seen = []
    monkeypatch.setattr(threads, "available", lambda: parts)
    threads.share(lambda rows, stop: seen.extend(range(count)[rows]), count, 10 * threads.LONG)
    assert sorted(seen) == list(range(count))


def test_an_error_in_another_thread_is_raised():
    with pytest.raises(ZeroDivisionError):
        threads.share(lambda rows, stop: 1 / rows.start, 2, threads.LONG)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_is_heard_during_long_work_and_stops_the_kernel(data, monkeypatch):
    maximise, lasso, statuses = solver.compiled(), Penalised(prepare(data, **MODEL).problem, "lasso"), queue.Queue()

    def interrupted(*arguments):
        *_, fits, scratch = arguments
        time.sleep(0.5)  # so that the signal finds the main thread waiting, and not still starting this one
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        deadline = time.monotonic() + 30
        while not scratch.stop[0] and time.monotonic() < deadline:
            time.sleep(0.001)
        maximise(*arguments)
        statuses.put(fits.status[0])

    monkeypatch.setattr(solver, "compiled", lambda: interrupted)
    monkeypatch.setattr(threads, "LONG", 0)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores the signal
    with pytest.raises(KeyboardInterrupt):
        lasso.estimate((0.02, 0.02))
    signal.signal(signal.SIGINT, usual)
    assert statuses.get(timeout=60) == FAILED


def test_a_workers_share_of_the_cores_is_respected(monkeypatch):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    assert threads.available() == 3
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert threads.available() == 1
