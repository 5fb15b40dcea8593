"""Showing that long work goes on, and stopping it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

PATIENCE = 2.0  # seconds of work before its progress is shown


@contextmanager
def clock(task: str) -> Iterator[None]:
    """Show the time spent on work that has no steps to count."""
    from tqdm import tqdm

    finished = threading.Event()

    def tick() -> None:
        if not finished.wait(PATIENCE):
            with tqdm(desc=task, bar_format="{desc}: {elapsed}", leave=False) as bar:
                while not finished.wait(1):
                    bar.refresh()

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


@contextmanager
def stopping_at_once(unless: bool = False) -> Iterator[None]:
    """Let Ctrl-C end the process, for work that leaves nothing to tidy. Python would wait for compiled code."""
    is_usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if unless or not is_usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
