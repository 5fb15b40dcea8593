"""The runner. A task's result must depend on the task alone, and its `repr` must say all there is to it."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from functools import partial
from typing import Any

import joblib
from tqdm import tqdm

from mpr.errors import DataError
from mpr.paper.running import cluster
from mpr.paper.running.cache import RESUME, Arrays, Cache
from mpr.paper.running.fingerprint import LIBRARIES, fingerprint
from mpr.paper.settings import Settings

Work = Callable[[int, Any], tuple[int, Arrays]]
# A fingerprint parses the sources, and in Python 3.11 `ast.parse` can fail if two of a worker's threads are in it.
_ONE_AT_A_TIME = threading.Lock()


def run(function: Callable[[Any], Arrays], tasks: Sequence[Any], settings: Settings, title: str) -> list[Arrays]:
    """`function` of each task, in order. Only this process touches the cache, so workers need no shared disk."""
    cache = Cache(settings.cache)
    code = fingerprint(function.__module__)
    keys = [f"{code} {function.__module__}.{function.__qualname__}({task!r})" for task in tasks]
    cached = map(cache.get, keys)
    done = {index: arrays for index, arrays in enumerate(cached) if arrays is not None}
    waiting = {index: task for index, task in enumerate(tasks) if index not in done}
    for index, arrays in _finish(function, waiting, settings, title, len(done)):
        cache.put(keys[index], arrays)
        done[index] = arrays
    return [done[index] for index in range(len(tasks))]


def run_afresh(function: Callable[[Any], Arrays], tasks: Sequence[Any], settings: Settings, title: str) -> list[Arrays]:
    """Like `run`, but it neither reads nor writes the cache."""
    done = dict(_finish(function, dict(enumerate(tasks)), settings, title, 0))
    return [done[index] for index in range(len(tasks))]


def _finish(
    function: Callable[[Any], Arrays], tasks: dict[int, Any], settings: Settings, title: str, done_before: int
) -> Iterable[tuple[int, Arrays]]:
    """Each task's index and result, as it finishes, with a progress bar."""
    if not tasks:
        return []
    work = partial(_work, function, fingerprint(function.__module__))
    finished = cluster.run(work, tasks, settings.scheduler) if settings.scheduler else _here(work, tasks, settings)
    return tqdm(finished, title, done_before + len(tasks), initial=done_before, unit=" batches", smoothing=0)


def _work(function: Callable[[Any], Arrays], code: str, index: int, task: Any) -> tuple[int, Arrays]:
    with _ONE_AT_A_TIME:
        own_code = fingerprint(function.__module__)
    if own_code != code:
        raise DataError(
            f"A worker has other versions of mpr or its libraries ({', '.join(LIBRARIES)}). Install the same on all."
        )
    return index, function(task)


def _here(work: Work, tasks: dict[int, Any], settings: Settings) -> Iterator[tuple[int, Arrays]]:
    parallel = joblib.Parallel(settings.jobs or -1, return_as="generator_unordered", batch_size=1)
    try:
        yield from parallel(joblib.delayed(work)(*item) for item in tasks.items())
    except BrokenExecutor as error:
        raise OSError(f"A worker was stopped, perhaps for lack of memory; fewer jobs need less. {RESUME}") from error
