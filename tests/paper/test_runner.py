"""The same synthetic study, however it is run: on other processes, in another order, in two parts, on a cluster."""

import os
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from distributed import Client, LocalCluster

import mpr
from mpr.paper.methods import DEFAULT, Method
from mpr.paper.running import runner
from mpr.paper.running.cache import Cache
from mpr.paper.settings import Settings
from mpr.paper.simulation.design import Scenario
from mpr.paper.simulation.replicates import run_batch
from mpr.paper.simulation.study import simulate

SCENARIOS = [Scenario("written", 0.25, 100), Scenario("inferred", 0.5, 1000), Scenario("written", 0.5, 500)]
METHODS = (Method("scad", "single"), DEFAULT)


@pytest.fixture
def settings(study, tmp_path):
    return replace(study.settings, cache=tmp_path / "cache")


@pytest.fixture
def written(monkeypatch):
    """The keys of the entries that this process writes."""
    keys, put = [], Cache.put
    monkeypatch.setattr(Cache, "put", lambda self, key, arrays: (keys.append(key), put(self, key, arrays)))
    return keys


def assert_same(results, study):
    assert len(results) == len(SCENARIOS) * len(METHODS)
    for key, found in results.items():
        np.testing.assert_equal(found._replace(seconds=0)._asdict(), study.results[key]._replace(seconds=0)._asdict())


@pytest.mark.parametrize(("jobs", "order"), [(1, -1), (2, 1), (2, -1)])
def test_neither_workers_nor_order_change_the_results(study, settings, monkeypatch, jobs, order):
    monkeypatch.setattr("mpr.paper.simulation.study.BATCH", 1)
    assert_same(simulate(SCENARIOS[::order], METHODS[::order], replace(settings, jobs=jobs), ""), study)


def test_another_seed_shares_nothing(settings):
    first, second = (simulate(SCENARIOS[:1], METHODS, replace(settings, seed=seed), "") for seed in (0, 1))
    assert all((first[key].se != second[key].se).all() for key in first)


# It stops half-way through writing its second entry, and waits there to be killed.
DOOMED = """
import sys
from pathlib import Path
from mpr.paper.methods import Method
from mpr.paper.settings import Settings
from mpr.paper.simulation.design import Scenario
from mpr.paper.simulation.study import simulate

cache, write = Path(sys.argv[1]), Path.write_bytes

def stall(path, content):
    if path.parent != cache or not any(cache.iterdir()):
        return write(path, content)
    write(path, content[: len(content) // 2])
    print("writing", flush=True)
    sys.stdin.read()

Path.write_bytes = stall
simulate({scenarios}, {methods}, Settings(replicates=3, jobs=1, cache=cache), "")
"""


def test_a_killed_run_resumes_with_the_same_results(study, settings, written):
    command = [sys.executable, "-c", DOOMED.format(scenarios=SCENARIOS, methods=METHODS), settings.cache]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "writing\n"
        finally:
            process.kill()
            process.wait()
    assert sorted(path.suffix for path in settings.cache.iterdir()) == [".entry", ".partial"]
    assert_same(simulate(SCENARIOS, METHODS, settings, ""), study)
    assert len(written) == 2


def test_a_worker_that_dies_is_one_clear_error(tmp_path):
    with pytest.raises(OSError, match=r"worker was stopped.*run again"):
        runner.run(lambda task: os._exit(1), [1, 2], Settings(jobs=2, cache=tmp_path), "")


def local_cluster(workers, threads=1, **options):
    # Even with no dashboard a scheduler serves HTTP, by default on a fixed port.
    scheduler = {"dashboard_address": "127.0.0.1:0"} | options
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=threads,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=scheduler,
    )


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2, allowed_failures=0) as running:
        yield running


def test_a_cluster_gives_the_same_results(study, settings, cluster, written):
    assert_same(simulate(SCENARIOS, METHODS, replace(settings, scheduler=cluster.scheduler_address), ""), study)
    assert len(written) == 3


def test_a_worker_with_several_threads_gives_the_same_results(study, settings, monkeypatch):
    monkeypatch.setattr("mpr.paper.simulation.study.BATCH", 1)
    with local_cluster(1, threads=4) as threaded:
        assert_same(simulate(SCENARIOS, METHODS, replace(settings, scheduler=threaded.scheduler_address), ""), study)


def test_a_workers_threads_never_parse_the_sources_at_once(monkeypatch):
    """That fails only now and then, so the test above could pass by luck."""
    parsing = threading.Lock()

    def fingerprint(module):
        assert parsing.acquire(blocking=False)
        time.sleep(0.02)
        parsing.release()
        return "code"

    monkeypatch.setattr(runner, "fingerprint", fingerprint)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda task: runner._work(abs, "code", 0, task)[1], range(4))) == [0, 1, 2, 3]


def test_tasks_run_on_the_clusters_workers(settings, cluster):
    on_cluster = replace(settings, scheduler=cluster.scheduler_address)
    results = runner.run(lambda task: {"pid": np.array(os.getpid())}, range(4), on_cluster, "")
    assert {int(found["pid"]) for found in results} <= {worker.pid for worker in cluster.workers.values()}


def test_a_worker_with_other_code_is_refused(settings, cluster, monkeypatch):
    monkeypatch.setattr(runner, "fingerprint", lambda module: "known to this process alone")
    with pytest.raises(mpr.DataError, match="other versions"):
        simulate(SCENARIOS, METHODS, replace(settings, scheduler=cluster.scheduler_address), "")
    assert not list(settings.cache.iterdir())


def test_a_task_that_the_cluster_gives_up_is_one_clear_error(settings, cluster):
    with pytest.raises(OSError, match=r"cluster.*run again"):
        runner.run(lambda task: os._exit(1), [1], replace(settings, scheduler=cluster.scheduler_address), "")


def test_losing_the_scheduler_is_one_clear_error_and_finished_work_is_kept(settings, monkeypatch):
    def hang_on_one(task):
        if task:
            threading.Event().wait()
        return {"task": np.array(task)}

    monkeypatch.setattr("mpr.paper.running.cluster.CONNECT_SECONDS", 2)
    with local_cluster(1, threads=2) as doomed:
        put = Cache.put
        monkeypatch.setattr(Cache, "put", lambda *arguments: (put(*arguments), doomed.close()))
        with pytest.raises(OSError, match=r"cluster.*run again"):
            runner.run(hang_on_one, [0, 1], replace(settings, scheduler=doomed.scheduler_address), "")
    assert len(list(settings.cache.iterdir())) == 1


def test_a_lost_workers_task_is_run_again(tmp_path):
    mark = tmp_path / "died"

    def die_once(task):
        if task == 1 and not mark.exists():
            mark.touch()
            os._exit(1)
        return {"task": np.array(task)}

    with local_cluster(2) as running, warnings.catch_warnings(action="ignore", category=mpr.DataWarning):
        results = runner.run(die_once, range(4), Settings(scheduler=running.scheduler_address, cache=tmp_path), "")
    assert mark.exists()
    assert [found["task"] for found in results] == [0, 1, 2, 3]


# `dask scheduler` and `dask worker`, in a Python to which mpr is unknown.
WITHOUT_MPR = "import sys; sys.modules['mpr'] = None; from dask.__main__ import main; main()"


@contextmanager
def without_mpr(*arguments):
    options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen([sys.executable, "-c", WITHOUT_MPR, *arguments, *options]) as process:
        try:
            yield
        finally:
            process.kill()


def test_a_scheduler_without_mpr_is_named(tmp_path):
    file = tmp_path / "scheduler.json"
    with (
        without_mpr("scheduler", "--port", "0", "--scheduler-file", file),
        Client(scheduler_file=file, set_as_default=False) as client,
        pytest.raises(mpr.DataError, match="scheduler does not have mpr"),
    ):
        runner.run(run_batch, [None], Settings(scheduler=client.scheduler.address, cache=tmp_path), "")


def test_a_worker_without_mpr_is_named_though_it_joins_late(tmp_path):
    with (
        local_cluster(0) as empty,
        without_mpr("worker", empty.scheduler_address, "--no-nanny", "--local-directory", tmp_path),
        warnings.catch_warnings(action="ignore", category=mpr.DataWarning),
        pytest.raises(mpr.DataError, match=r"workers do not have mpr: 'tcp://127\.0\.0\.1"),
    ):
        runner.run(run_batch, [None], Settings(scheduler=empty.scheduler_address, cache=tmp_path), "")


def test_a_cluster_with_no_workers_is_not_waited_for_in_silence(settings):
    with local_cluster(0) as empty, pytest.raises(mpr.DataWarning, match="no workers"):  # warnings are errors here
        simulate(SCENARIOS, METHODS, replace(settings, scheduler=empty.scheduler_address), "")


def test_a_scheduler_without_dask_says_what_to_install(settings, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(mpr.DataError, match="`dask` extra"):
        simulate(SCENARIOS, METHODS, replace(settings, scheduler="never read"), "")
