"""Kept only for old releases: the paths that their chapters import and their pickles name. Nothing new uses these."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from types import ModuleType
from typing import Any

#: Where each module went. Those in `mpr.model.files` went with it, unless they are listed.
MOVED = {
    "mpr.model.checks": "mpr.cohort",
    "mpr.cli.analyse": "mpr.cli.model_commands",
    "mpr.model.basis": "mpr.model.procedure.basis",
    "mpr.model.checks.columns": "mpr.cohort.table.columns",
    "mpr.model.checks.doubts": "mpr.cohort.table.suspect_values",
    "mpr.model.checks.durations": "mpr.cohort.table.durations",
    "mpr.model.checks.estimable": "mpr.cohort.estimable",
    "mpr.model.checks.event_words": "mpr.cohort.table.event_words",
    "mpr.model.checks.formulas": "mpr.cohort.design.parsing",
    "mpr.model.checks.keep": "mpr.model.procedure.keep",
    "mpr.model.checks.kinds": "mpr.cohort.table.kinds",
    "mpr.model.checks.missing": "mpr.cohort.missing",
    "mpr.model.checks.observed": "mpr.cohort.observed",
    "mpr.model.checks.options": "mpr.options",
    "mpr.model.checks.outcome": "mpr.cohort.table.outcome",
    "mpr.model.checks.sweep": "mpr.cohort.unnamed_columns",
    "mpr.model.checks.table": "mpr.cohort.table.access",
    "mpr.model.checks.units": "mpr.model.procedure.units",
    "mpr.model.cohort": "mpr.cohort.cohort",
    "mpr.model.description": "mpr.model.printout.heading",
    "mpr.model.design": "mpr.cohort.design.matrix",
    "mpr.model.encoding": "mpr.cohort.design.encoding",
    "mpr.model.expansion": "mpr.cohort.design.expansion",
    "mpr.model.failure": "mpr.model.procedure.failure",
    "mpr.model.files": "mpr.files",
    "mpr.model.files.where": "mpr.cohort.table.where",
    "mpr.model.fitted_rows": "mpr.model.inference.fitted_rows",
    "mpr.model.formula": "mpr.cohort.design.formula",
    "mpr.model.inference": "mpr.model.inference.wald",
    "mpr.model.kaplan_meier": "mpr.model.nonparametric.kaplan_meier",
    "mpr.model.landscape": "mpr.plot.landscape",
    "mpr.model.mean": "mpr.model.predictions.mean",
    "mpr.model.new_rows": "mpr.model.predictions.new_rows",
    "mpr.model.plan": "mpr.model.procedure.plan",
    "mpr.model.predictions": "mpr.model.predictions.predictor",
    "mpr.model.prepare": "mpr.cohort.prepare",
    "mpr.model.procedure": "mpr.model.procedure.procedure",
    "mpr.model.quantities": "mpr.model.predictions.quantities",
    "mpr.model.ratios": "mpr.model.inference.ratios",
    "mpr.model.report": "mpr.model.printout.layout",
    "mpr.model.sampling": "mpr.model.predictions.sampling",
    "mpr.model.scanning": "mpr.model.procedure.other_lambdas",
    "mpr.model.transforms": "mpr.cohort.design.transforms",
    "mpr.model.turnbull": "mpr.model.nonparametric.turnbull",
    "mpr.model.wording": "mpr.model.printout.sentences",
}


def install() -> None:
    """Let the old paths be imported. The finder comes last, so it is asked only for what does not exist."""
    sys.meta_path.append(_Finder())


def forwarder(old: str) -> Callable[[str], Any]:
    """A `__getattr__` for the module at an old path, which looks each name up in its new home."""

    def forward(name: str) -> Any:
        if not name.startswith("__") and not _is_submodule(old, name):
            if f"{old}.{name}" in MOVED:
                return import_module(f"{old}.{name}")
            for home in (_new_path(old), "mpr.limits"):
                if home and name in vars(import_module(home)):
                    return getattr(import_module(home), name)
        raise AttributeError(f"module {old!r} has no attribute {name!r}")

    return forward


def _is_submodule(package: str, name: str) -> bool:
    """`from package import module` asks for the name first. To import the new home just then could close a cycle."""
    return PathFinder.find_spec(name, sys.modules[package].__path__) is not None


def _new_path(old: str) -> str | None:
    if old in MOVED:
        return MOVED[old]
    package, _, module = old.rpartition(".")
    if package == "mpr.model.files" and find_spec(f"{MOVED[package]}.{module}"):
        return f"{MOVED[package]}.{module}"
    return None


class _Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if _new_path(name) else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = forwarder(module.__name__)
