"""Sharing a batch of fits among threads. Each fit is made whole by one thread, so their number changes no result."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numba
import numpy as np

from mpr.kernel.jit import Array

#: The work that repays waking a thread, in multiplications for one step of a batch.
WORTH_A_THREAD = 10**7
#: The work that a user may want to interrupt.
LONG = 5 * 10**7


def available() -> int:
    """The cores this process may use. joblib and Dask set these variables in their workers, which share the cores."""
    asked = os.environ.get("NUMBA_NUM_THREADS") or os.environ.get("OMP_NUM_THREADS", "")
    return max(1, int(asked)) if asked.isdecimal() else numba.config.NUMBA_DEFAULT_NUM_THREADS  # type: ignore[attr-defined]


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_name_prefix="mpr")


if hasattr(os, "register_at_fork"):  # a forked process inherits the pool, but not its threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def share(work: Callable[[slice, Array], None], count: int, effort: int) -> None:
    """Call `work` on slices that cover `range(count)`, side by side, with a flag that asks it to stop.

    Compiled code cannot hear Ctrl-C, so this thread leaves long work to the others, and listens.
    """
    parts = min(available(), count, effort // WORTH_A_THREAD) if effort > WORTH_A_THREAD else 1
    slices = [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]
    own, others = (slices[-1], slices[:-1]) if effort < LONG else (None, slices)
    stop = np.zeros(1)
    try:
        futures = [_pool().submit(work, rows, stop) for rows in others]
        if own:
            work(own, stop)
        for future in futures:
            future.result()
    finally:
        stop[0] = 1
