"""What a pickled result holds: built-in types and bytes only, so that no class here or in a library is part of it.

A change to this layout needs a new VERSION, a way to read the old ones, and a stored pickle of each in the tests.
"""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from mpr.cohort.cohort import Cohort, Source
from mpr.cohort.design.formula import Formula, from_version_1
from mpr.cohort.design.handling import Handling
from mpr.cohort.design.matrix import Design
from mpr.cohort.table.columns import Column
from mpr.cohort.table.variable import Variable
from mpr.errors import DataError
from mpr.kernel.jit import Array
from mpr.model import stored_index
from mpr.model.procedure.held import Held, Repeat, Shared
from mpr.model.procedure.procedure import Procedure, Run, Tried
from mpr.selection.estimate import Estimate
from mpr.selection.observations import Observations

VERSION = 3
State = dict[str, Any]
ESTIMATE_ARRAYS = ("theta", "selected", "covariance", "support")


def to_state(run: Run) -> State:
    cohort, estimate = run.cohort, run.estimate
    return {
        "version": VERSION,
        "procedure": run.procedure._asdict(),
        "families": [tuple(tried) for tried in run.families],
        "shared": [tuple(each) for each in run.held.shared],
        "repeats": [tuple(each) for each in run.held.repeats],
        "cohort": {
            name: getattr(cohort, name) for name in ("family", "time_name", "standardize", "n_dropped", "reference")
        },
        "source": cohort.source._asdict(),
        "handling": cohort.handling._asdict(),
        "row_labels": None if cohort.row_labels is None else stored_index.pack(cohort.row_labels),
        "observed": {
            field.name: _pack(values)
            for field in fields(cohort.observed)
            if (values := getattr(cohort.observed, field.name)) is not None
        },
        "columns": {tuple(variable): _pack_column(column) for variable, column in cohort.columns.items()},
        "formulas": [
            (code, {alias: tuple(v) for alias, v in variables.items()}) for code, variables in cohort.formulas
        ],
        "estimate": {
            field.name: _built_in(getattr(estimate, field.name))
            for field in fields(estimate)
            if field.name not in ESTIMATE_ARRAYS
        },
        # What the standardised coefficients mean, so that a release which encodes otherwise can convert them.
        "designs": [(d.encoding.names, _pack(d.centre), _pack(d.divisor)) for d in cohort.designs],
        "theta": _pack(estimate.theta),
        "selected": estimate.selected.tolist(),
        "covariance": _pack(estimate.covariance),
        "support": None if estimate.support is None else estimate.support.tolist(),
    }


def from_state(state: State) -> Run:
    """The encoding and the standardising are learnt again from the stored rows.

    Version 3 only added entries, so where one is absent it takes its default.
    """
    _check_version(state["version"], VERSION)
    state = _from_version_1(state) if state["version"] == 1 else state
    scale, shape = (
        Formula(code, {alias: Variable(*v) for alias, v in variables.items()}) for code, variables in state["formulas"]
    )
    observed = {
        name: _unpack(content).astype(int if name == "cluster" else float)
        for name, content in state["observed"].items()
    }
    cohort = Cohort(
        observed=Observations(**observed),
        columns={Variable(*variable): _unpack_column(*column) for variable, column in state["columns"].items()},
        formulas=(scale, shape),
        source=Source(**state["source"]),
        handling=Handling(**state.get("handling", {})),
        row_labels=stored_index.unpack(state["row_labels"]) if state.get("row_labels") else None,
        **state["cohort"],
    )
    for design, (names, centre, divisor) in zip(cohort.designs, state["designs"], strict=True):
        _check_same_design(design, len(names), _unpack(centre), _unpack(divisor))
    theta, support = _unpack(state["theta"]), state["support"]
    covariance = _unpack(state["covariance"]).reshape(len(support or theta), -1)
    scalars = state["estimate"] | ({} if support is None else {"support": np.array(support)})
    estimate = Estimate(theta, np.array(state["selected"]), covariance, **scalars)
    families = tuple(Tried(*tried) for tried in state["families"])
    shared = tuple(Shared(*each) for each in state.get("shared", ()))
    repeats = tuple(Repeat(*each) for each in state.get("repeats", ()))
    return Run(cohort, estimate, Procedure(**state["procedure"]), families, Held(shared, repeats))


def _from_version_1(state: State) -> State:
    """Version 1 kept neither a selection's seed, for which 0 stands in, nor what a refit had been selected by."""
    method = state["method"]
    kind = (
        "unknown"
        if method["refitted"]
        else "stepwise"
        if method["stepwise"]
        else "select"
        if method["tuning"]
        else "fit"
    )
    procedure = {
        "kind": kind,
        "family": state["cohort"]["family"],
        "penalty": method["penalty"],
        "lam": state["estimate"]["lam"] if kind == "fit" else (0.0, 0.0),
        "tuning": method["tuning"],
        "refit": method["refitted"],
    }
    observed = {"time": state["time"], "event": state["event"]}
    state = state | {"formulas": [(from_version_1(code), variables) for code, variables in state["formulas"]]}
    return state | {"procedure": procedure, "families": [], "source": {}, "observed": observed, "support": None}


def _built_in(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_built_in, value))
    return value.item() if isinstance(value, np.generic) else value


def _pack(values: np.ndarray) -> bytes:
    return values.astype("<f8").tobytes()


def _unpack(content: bytes) -> np.ndarray:
    return np.frombuffer(content, "<f8").astype(float)


def _pack_column(column: Column) -> tuple[bytes, list | None]:
    if isinstance(column, pd.Categorical):
        return _pack(column.codes), list(column.categories)
    return _pack(column), None


def _unpack_column(content: bytes, levels: list | None) -> Column:
    values = _unpack(content)
    return values if levels is None else pd.Categorical.from_codes(values.astype(int), pd.Index(levels, dtype=object))


def _check_version(saved: int, known: int) -> None:
    if saved > known:
        raise DataError("This result was saved by a newer version of mpr. Upgrade mpr to open it.")


def _check_same_design(design: Design, count: int, centre: Array, divisor: Array) -> None:
    """Refuse to pair stored coefficients with other columns, as when formulaic has changed how it places knots."""
    if not (
        len(design.centre) == count
        and (np.abs(design.centre - centre) <= 1e-6 * design.spread + 1e-12 * np.abs(centre)).all()
        and np.allclose(design.divisor, divisor, rtol=1e-6, atol=0)
    ):
        raise DataError(
            "This result's formula no longer gives the columns that it was fitted to. Open it with the version of "
            "formulaic that saved it, or fit the model again."
        )
