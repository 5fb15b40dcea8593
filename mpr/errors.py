"""The two errors and the one warning that `mpr` raises."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


class DataError(ValueError):
    """The data, a formula or an option cannot be used. The message says why, and what to do."""


class ConvergenceError(RuntimeError):
    """No maximum was found, so there is no result to show."""


class DataWarning(UserWarning):
    """The analysis went ahead, but something about it needs a look."""


def warn(message: str) -> None:
    """Issue a `DataWarning` that points at the user's line, however deep in the package it arose."""
    if (messages := _collector.get()) is not None:
        messages.append(message)
        return
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "mpr":
        frame = frame.f_back
        level += 1
    warnings.warn(message, DataWarning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """What `warn` is given goes into this list instead. Unlike `warnings.catch_warnings`, it is safe among threads."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)


def listing(items: Iterable[object], most: int = 5) -> str:
    """The first few items, quoted, for a message."""
    shown = [repr(item) if isinstance(item, str) else str(item) for item in items]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def unknown(kind: str, name: object, valid: Iterable[object]) -> DataError:
    """The error for a misspelt name, with the nearest valid ones."""
    names = [str(item) for item in valid]
    by_folded = {item.casefold(): item for item in names}
    nearest = [by_folded[match] for match in get_close_matches(str(name).casefold(), by_folded)]
    advice = f"Did you mean {listing(nearest)}?" if nearest else f"Choose from {listing(names, 12)}."
    return DataError(f"There is no {kind} {name!r}. {advice}")
