"""Running tasks on a Dask cluster. Dask itself gives a lost worker's tasks to the others."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from importlib.util import find_spec
from typing import Any

from mpr.errors import DataError, listing, warn
from mpr.paper.running.cache import RESUME

CONNECT_SECONDS = 10
POLL_SECONDS = 0.25
INSTALL = "Install the same version, with its `dask` extra, on the scheduler and on every worker."


def run(work: Callable[[int, Any], Any], tasks: dict[int, Any], address: str) -> Iterator[Any]:
    """`work` of each index and task, as they finish. It connects at once, so a wrong address shows no progress bar."""
    try:
        from distributed import Client
    except ImportError:
        raise DataError("A scheduler needs Dask. Install mpr with its `dask` extra.") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot reach a Dask scheduler at {address!r}: {error}") from None
    return _results(client, work, tasks)


def _results(client: Any, work: Callable[[int, Any], Any], tasks: dict[int, Any]) -> Iterator[Any]:
    from distributed import KilledWorker, as_completed

    with client:
        try:
            _require_package(client)
            finished = as_completed(client.map(work, list(tasks), list(tasks.values()), pure=False), loop=client.loop)
            while not finished.is_empty():
                time.sleep(POLL_SECONDS)
                yield from (future.result() for future in finished.next_batch(block=False))
                if not (finished.is_empty() or finished.has_ready()):
                    _wait_for_workers(client)
        except KilledWorker as error:
            raise OSError(
                f"The Dask cluster's workers keep dying. They may lack memory, or a new one may lack mpr. {RESUME}"
            ) from error
        except (CancelledError, OSError) as error:
            raise OSError(f"The Dask cluster lost its scheduler. {RESUME}") from error


def _wait_for_workers(client: Any) -> None:
    if not client.nthreads():
        warn(f"The Dask cluster at {client.scheduler.address!r} has no workers. Waiting for some to join.")
        client.wait_for_workers(1)


def _require_package(client: Any) -> None:
    def has_package() -> bool:  # a local function travels by value, so it runs where mpr is missing
        return find_spec("mpr") is not None

    if not client.run_on_scheduler(has_package):
        raise DataError(f"The Dask scheduler does not have mpr, which it needs to read the tasks. {INSTALL}")
    _wait_for_workers(client)
    if lacking := [worker for worker, has in client.run(has_package, on_error="ignore").items() if not has]:
        raise DataError(f"Some Dask workers do not have mpr: {listing(lacking)}. {INSTALL}")
