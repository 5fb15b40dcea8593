"""How the kernel is compiled: the numba options, the cache, and the signatures that keep its parts apart."""

import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import caching, event
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Function = Callable[..., Any]

VECTOR = types.float64[::1]
MATRIX = types.float64[:, ::1]
# The solver reaches a family and a penalty through pointers of these types, so it is compiled once for all of them.
ROWS = types.void(MATRIX, types.int64, types.int64, MATRIX)
PENALTY = types.void(VECTOR, VECTOR, MATRIX)

# Sums may be reordered, so that they vectorise. Infinity and NaN keep their meaning: they mark a step too far.
# Nothing here allocates, so numba's reference counting is off.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}, "_nrt": False}
# Wrappers that nothing calls would only lengthen the first compilation.
_NO_WRAPPERS: dict[str, Any] = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}
_INTERPRETED = numba.config.DISABLE_JIT  # type: ignore[attr-defined]

# numba renews a cached function when its own file changes, but not when a function that it calls does.
# With this checksum in each name, any edit to the kernel renews all of it.
_SOURCES = sorted(Path(__file__).parent.rglob("*.py"))
_CHECKSUM = zlib.crc32(b"".join(path.read_bytes() for path in _SOURCES))


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return numba.njit(**_OPTIONS, **_NO_WRAPPERS)(function)


def spliced(function: Function) -> Function:
    """Like `inner`, for a step that is called from one place and calls much else.

    numba compiles all that a function calls again with that function. This one is pasted into its caller instead.
    """
    return numba.njit(inline="always", **_OPTIONS, **_NO_WRAPPERS)(function)


def merged(function: Function) -> Function:
    """Like `inner`, but compiled into each caller, where constant arguments simplify it."""
    return numba.njit(forceinline=True, **_OPTIONS, **_NO_WRAPPERS)(function)


def inlined(function: Function) -> Function:
    """Like `merged`, with the arithmetic in the order written."""
    options: dict[str, Any] = _OPTIONS | _NO_WRAPPERS | {"fastmath": {"contract"}}
    return numba.njit(forceinline=True, **options)(function)


def entry(function: Function, signature: Any) -> Function:
    """Compile a function for Python to call. Other threads run while it does."""
    if _INTERPRETED:
        return np.errstate(all="ignore")(function)
    with event.install_listener("numba:compile", _Announcer()):
        compiled = _cached(partial(numba.njit, signature, nogil=True, no_cfunc_wrapper=True), function)
    return compiled.get_overload(signature)  # numba's check of the arguments' types would cost as much as a fit


@cache
def pointer(function: Function, signature: Any) -> Any:
    """A family's or a penalty's function, compiled for the solver to call."""
    if _INTERPRETED:
        return function
    compiled = _cached(partial(numba.cfunc, signature), function)
    compiled.__wrapper_address__ = lambda: compiled.address  # spares numba comparing signatures at every call
    return compiled


def _cached(compiler: Function, function: Any) -> Any:
    """A damaged cache is emptied and filled again. Where there can be none, each process compiles for itself."""
    function.__qualname__ = f"{function.__name__}_{_CHECKSUM:08x}"
    for _ in range(2):  # with the cache as it is, and then with it emptied
        with suppress(OSError, RuntimeError, EOFError, pickle.UnpicklingError):
            return compiler(cache=True, **_OPTIONS)(function)
        with suppress(OSError, RuntimeError):
            caching.FunctionCache(function).flush()
    return compiler(**_OPTIONS)(function)


class _Announcer(event.Listener):
    """Explains the wait, once, if numba finds nothing in its cache."""

    said = False

    def on_start(self, _: Any) -> None:
        if not self.said and sys.stderr:
            print("mpr is compiling its kernel. This takes some seconds, and is needed only once.", file=sys.stderr)
        self.said = True

    def on_end(self, _: Any) -> None:
        pass
