"""Timing that stays fair on a busy machine."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import cycle
from typing import Any
from unittest.mock import patch

from threadpoolctl import threadpool_limits

Task = Callable[[], object]
#: A quick task is repeated for this long, so that the clock's own error does not count.
TURN_SECONDS = 0.1


def side_by_side(tasks: Mapping[str, Task], rounds: int = 9) -> dict[str, float]:
    """Each task's median seconds, after a warm-up. Tasks take turns, so that a slow spell falls on all of them."""
    for task in tasks.values():
        task()
    turns = [{name: _turn(task) for name, task in tasks.items()} for _ in range(rounds)]
    return {name: statistics.median(turn[name] for turn in turns) for name in tasks}


def _turn(task: Task) -> float:
    """The mean seconds of a call, over as many as fill a turn, and at least one."""
    calls = 0
    start = time.perf_counter()
    while calls == 0 or time.perf_counter() - start < TURN_SECONDS:
        task()
        calls += 1
    return (time.perf_counter() - start) / calls


def on_each(analysis: Callable[[Any], object], data_sets: Iterable[Any]) -> Task:
    """A task that takes the next data set at each call."""
    waiting = cycle(data_sets)
    return lambda: analysis(next(waiting))


@contextmanager
def cores(count: int) -> Iterator[None]:
    """Limits mpr's threads and those of the linear algebra, here and in new processes."""
    with patch.dict(os.environ, OMP_NUM_THREADS=str(count)), threadpool_limits(count):
        os.environ.pop("NUMBA_NUM_THREADS", None)
        yield


def in_new_process(*arguments: str, **environment: str) -> None:
    """Python may cache its bytecode there, as it does for a user."""
    subprocess.run(
        [sys.executable, *arguments], env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment, check=True
    )
