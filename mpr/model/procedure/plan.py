"""From the public options to a procedure, and the cohort to run it on."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from mpr import options
from mpr.cohort import estimable
from mpr.cohort.cohort import Cohort
from mpr.cohort.design.handling import INCOMPLETE, Handling
from mpr.cohort.prepare import prepare
from mpr.cohort.table.access import Table
from mpr.errors import DataError, unknown
from mpr.kernel.families import FAMILIES
from mpr.kernel.penalties import PENALTIES
from mpr.model.procedure import failure, keep, units
from mpr.model.procedure.procedure import Procedure
from mpr.selection.criteria import CRITERIA

TUNINGS = ("single", "separate")
#: The options that say what the cohort is.
COHORT = ("time", "event", "entry", "counts", "weights", "cluster", "scale", "shape", "reference_time")
_SHARED = dict.fromkeys(COHORT) | {"family": "weibull", "keep": None, "incomplete": "drop"}
_SEARCH = {"criterion": None, "curves": False}
_PENALISED = {"grouped": False, "standardize": True}
#: Each kind's options, with their defaults.
OPTIONS: dict[str, dict[str, Any]] = {
    "fit": _SHARED | _PENALISED | {"penalty": None, "lam": None},
    "select": _SHARED | _PENALISED | _SEARCH | {"penalty": "alasso", "tuning": "separate", "seed": 0},
    "stepwise": _SHARED | _SEARCH,
}


def plan(kind: str, data: Any, **given: Any) -> tuple[Procedure, Cohort]:
    """What `fit`, `select` or `stepwise` would run with these options, after every check and warning."""
    if strangers := [name for name in given if name not in OPTIONS[kind]]:
        raise unknown(f"option of `{kind}` called", strangers[0], OPTIONS[kind])
    chosen = OPTIONS[kind] | given
    procedure = _procedure(kind, chosen)
    standardize = options.flag("standardize", chosen.get("standardize", True)) or not procedure.penalty
    if procedure.grouped and not standardize:
        raise DataError("grouped=True puts every term on one scale, so it cannot be used with standardize=False.")

    table, unpenalised = Table(data), kind == "fit" and not procedure.penalty
    wanted = keep.parse(chosen["keep"], table)
    cohort = prepare(
        table,
        family=next(iter(FAMILIES)) if procedure.family == "auto" else procedure.family,
        standardize=standardize,
        handling=_handling(chosen),
        also_named=[variable.column for formula in wanted.values() for variable in formula.variables.values()],
        check_width=partial(estimable.check_unpenalised_size, remedy=failure.PENALISE) if unpenalised else None,
        **{name: chosen[name] for name in COHORT},
    )
    procedure = procedure._replace(keep=keep.terms(wanted, cohort, with_parts=kind == "stepwise"))
    if unpenalised:
        estimable.check_unpenalised(cohort, np.ones(cohort.problem.k, bool), failure.PENALISE)
    elif (kept := procedure.kept(cohort)) is not None:
        estimable.check_unpenalised(cohort, kept | ~cohort.problem.is_slope, failure.KEEP_LESS)
    units.warn_of_reference_time(cohort)
    if not standardize:
        units.warn_of_raw_units(cohort.with_family("gompertz") if procedure.family == "auto" else cohort)
    return procedure, cohort


def check_options(kind: str, **given: Any) -> None:
    """Refuse the options that are wrong whatever the data, before a file is read."""
    _procedure(kind, OPTIONS[kind] | given)
    _handling(OPTIONS[kind] | given)
    options.reference_time(given.get("reference_time"))


def _handling(chosen: Mapping[str, Any]) -> Handling:
    curves = options.flag("curves", chosen.get("curves", False))
    return Handling(curves, options.choice("choice of `incomplete` called", chosen["incomplete"], INCOMPLETE))


def _procedure(kind: str, chosen: Mapping[str, Any]) -> Procedure:
    procedure = Procedure(kind, options.choice("family", chosen["family"], [*FAMILIES, "auto"]))
    if chosen.get("criterion") is not None:
        procedure = procedure._replace(criterion=options.choice("criterion", chosen["criterion"], CRITERIA))
    if kind == "stepwise":
        return procedure
    no_penalty = kind == "fit" and chosen["penalty"] is None
    penalty = None if no_penalty else options.choice("penalty", chosen["penalty"], PENALTIES)
    procedure = procedure._replace(penalty=penalty, grouped=options.flag("grouped", chosen["grouped"]))
    if kind == "select":
        tuning, seed = options.choice("tuning", chosen["tuning"], TUNINGS), options.whole_number("seed", chosen["seed"])
        return procedure._replace(tuning=tuning, seed=seed)
    if procedure.family == "auto":
        raise DataError('family="auto" chooses by a criterion, so it needs `select` or `stepwise`. Name a family.')
    if no_penalty and (idle := "grouped" if procedure.grouped else "keep" if chosen["keep"] is not None else None):
        raise DataError(f"`{idle}` has no effect without a penalty. Give `penalty` and `lam` too, or use `select`.")
    return procedure._replace(lam=options.tuning_parameters(penalty, chosen["lam"]))
