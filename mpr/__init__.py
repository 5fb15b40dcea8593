"""Penalised variable selection in survival models whose scale and shape both depend on covariates."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mpr import old_paths
from mpr.errors import ConvergenceError, DataError, DataWarning
from mpr.version import __version__ as __version__

if TYPE_CHECKING:
    from mpr import plot
    from mpr.files import read_table
    from mpr.model.api import fit, select, stepwise
    from mpr.model.datasets import load
    from mpr.model.resampling.cross_validate import validate
    from mpr.model.result import Result

__all__ = [
    "ConvergenceError",
    "DataError",
    "DataWarning",
    "Result",
    "fit",
    "load",
    "plot",
    "read_table",
    "select",
    "stepwise",
    "validate",
]

# Imported on first use, so that `mpr --help` waits for neither pandas nor numba.
_HOMES = {
    "fit": "model.api",
    "select": "model.api",
    "stepwise": "model.api",
    "load": "model.datasets",
    "read_table": "files",
    "Result": "model.result",
    "validate": "model.resampling.cross_validate",
}

old_paths.install()


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("mpr.plot")
    if name in _HOMES:
        return getattr(import_module(f"mpr.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'mpr' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
