"""The runner. A task's result must depend on the task alone, and its `repr` must say all there is to it."""

from collections.abc import Callable, Iterator, Sequence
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


def run(function: Callable[[Any], Arrays], tasks: Sequence[Any], settings: Settings, title: str) -> list[Arrays]:
    """`function` of each task, in order. Only this process touches the cache, so workers need no shared disk."""
    cache, code = Cache(settings.cache), fingerprint(function.__module__)
    keys = [f"{code} {function.__module__}.{function.__qualname__}({task!r})" for task in tasks]
    done = {index: found for index, key in enumerate(keys) if (found := cache.get(key)) is not None}
    if waiting := {index: task for index, task in enumerate(tasks) if index not in done}:
        work = partial(_work, function, code)
        finished = (
            cluster.run(work, waiting, settings.scheduler) if settings.scheduler else _here(work, waiting, settings)
        )
        for index, arrays in tqdm(finished, title, len(tasks), initial=len(done), unit=" batches", smoothing=0):
            cache.put(keys[index], arrays)
            done[index] = arrays
    return [done[index] for index in range(len(tasks))]


def _work(function: Callable[[Any], Arrays], code: str, index: int, task: Any) -> tuple[int, Arrays]:
    if fingerprint(function.__module__) != code:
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
