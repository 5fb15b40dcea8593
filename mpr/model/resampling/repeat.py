"""Many fits through joblib, which decides where they run."""

from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from numbers import Integral
from typing import Any, TypeVar

import joblib
from tqdm import tqdm

from mpr.errors import DataError

T = TypeVar("T")


def repeat(
    work: Callable[[Any, Any], T], shared: Any, tasks: Sequence[Any], jobs: int | None, title: str | None
) -> list[T]:
    """`work(shared, task)` for each task, in order. With a `title`, a job of over a second shows its progress."""
    if jobs is not None and (not isinstance(jobs, Integral) or isinstance(jobs, bool) or not (jobs > 0 or jobs == -1)):
        raise DataError(f"`jobs` must be a number of workers, or -1 for one on each core, not {jobs!r}.")
    streams = joblib.parallel.get_active_backend()[0].supports_return_generator
    parallel = joblib.Parallel(jobs, return_as="generator" if streams else "list")
    try:
        results = parallel(joblib.delayed(work)(shared, task) for task in tasks)
        return list(tqdm(results, title, len(tasks), leave=False, delay=1, smoothing=0) if title else results)
    except BrokenExecutor as error:
        raise OSError("A worker was stopped, perhaps for lack of memory. Fewer jobs need less.") from error
