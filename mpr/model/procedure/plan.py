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
from mpr.model.procedure.aims import AIMS, BY_AIM, SHAPE_EVENTS_TO_PREDICT
from mpr.model.procedure.procedure import Procedure
from mpr.selection.criteria import CRITERIA

TUNINGS = ("single", "separate", "steady")
#: The options that say what the cohort is.
COHORT = ("time", "event", "entry", "counts", "weights", "cluster", "scale", "shape", "reference_time")
_SHARED = dict.fromkeys(COHORT) | {"family": "weibull", "keep": None, "incomplete": "drop"}
_SEARCH = {"criterion": None, "curves": False}
_PENALISED = {"grouped": False, "standardize": True}
#: Each kind's options, with their defaults.
OPTIONS: dict[str, dict[str, Any]] = {
    "fit": _SHARED | _PENALISED | {"penalty": None, "lam": None},
    "select": _SHARED | _PENALISED | _SEARCH | {"aim": None, "penalty": "alasso", "tuning": "separate", "seed": 0},
    "stepwise": _SHARED | _SEARCH,
}


def plan(kind: str, data: Any, **given: Any) -> tuple[Procedure, Cohort]:
    """What `fit`, `select` or `stepwise` would run with these options, after every check and warning."""
    chosen = _settled(kind, given)
    procedure = _procedure(kind, chosen)
    standardize = options.flag("standardize", chosen.get("standardize", True)) or not procedure.penalty
    if procedure.grouped and not standardize:
        setting = f"aim={procedure.aim!r}" if procedure.aim else "grouped=True"
        raise DataError(f"{setting} puts every term on one scale, so it cannot be used with standardize=False.")

    table = Table(data)
    wanted = keep.parse(chosen["keep"], table)
    check_width = partial(estimable.check_unpenalised_size, remedy=failure.PENALISE)
    cohort = prepare(
        table,
        family=next(iter(FAMILIES)) if procedure.family == "auto" else procedure.family,
        standardize=standardize,
        handling=_handling(chosen),
        also_named=[variable.column for formula in wanted.values() for variable in formula.variables.values()],
        check_width=check_width if procedure.is_plain_fit else None,
        **{name: chosen[name] for name in COHORT},
    )
    procedure = procedure._replace(keep=keep.terms(wanted, cohort, with_parts=procedure.is_subset_search))

    kept = procedure.kept(cohort)
    if procedure.is_plain_fit:
        estimable.check_unpenalised(cohort, np.ones(cohort.problem.k, bool), failure.PENALISE)
    elif kept is not None:
        estimable.check_unpenalised(cohort, kept | ~cohort.problem.is_slope, failure.KEEP_LESS)
    units.warn_of_reference_time(cohort)
    if not standardize:
        units.warn_of_raw_units(cohort.with_family("gompertz") if procedure.family == "auto" else cohort)
    return procedure, cohort


def check_options(kind: str, **given: Any) -> None:
    """Refuse the options that are wrong whatever the data, before a file is read."""
    chosen = _settled(kind, given)
    _procedure(kind, chosen)
    _handling(chosen)
    options.reference_time(chosen["reference_time"])


def _settled(kind: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every option: as it was given, or else as the aim has it, or else as the paper does."""
    defaults = OPTIONS[kind]
    for name in given:
        if name not in defaults:
            raise unknown(f"option of `{kind}` called", name, defaults)
    # Where None is the default, it means that the option was left out.
    stated = {
        name: value
        for name, value in given.items()
        if value is not BY_AIM and not (value is None and defaults[name] is None)
    }
    if "aim" not in stated:
        return defaults | stated
    aim = options.choice("aim", stated["aim"], AIMS)
    return defaults | AIMS[aim] | stated | {"aim": aim}


def _handling(chosen: Mapping[str, Any]) -> Handling:
    curves = options.flag("curves", chosen.get("curves", False))
    incomplete = options.choice("choice of `incomplete` called", chosen["incomplete"], INCOMPLETE)
    return Handling(curves, incomplete, guarded=chosen.get("aim") == "predict")


def _procedure(kind: str, chosen: Mapping[str, Any]) -> Procedure:
    if kind == "fit":
        return _fit(chosen)
    procedure = Procedure(kind, options.choice("family", chosen["family"], [*FAMILIES, "auto"]))
    if chosen["criterion"] is not None:
        procedure = procedure._replace(criterion=options.choice("criterion", chosen["criterion"], CRITERIA))
    if kind == "stepwise":
        return procedure

    aim = chosen["aim"]
    if procedure.criterion == "abic" and aim != "explain":
        raise DataError('criterion="abic" compares unpenalised fits, so it needs aim="explain" or `stepwise`.')
    tuning = options.choice("tuning", chosen["tuning"], TUNINGS)
    if tuning == "steady" and (aim == "explain" or not options.flag("standardize", chosen["standardize"])):
        raise DataError(
            'tuning="steady" shrinks standardised columns for prediction, so it cannot be used with aim="explain" or '
            "with standardize=False."
        )
    return procedure._replace(
        penalty=options.choice("penalty", chosen["penalty"], PENALTIES),
        grouped=options.flag("grouped", chosen["grouped"]),
        tuning=tuning,
        seed=options.whole_number("seed", chosen["seed"]),
        aim=aim,
        refit=aim == "explain",
        shape_events=SHAPE_EVENTS_TO_PREDICT if aim == "predict" else procedure.shape_events,
    )


def _fit(chosen: Mapping[str, Any]) -> Procedure:
    if isinstance(chosen["family"], str) and chosen["family"].lower() == "auto":
        raise DataError('family="auto" chooses by a criterion, so it needs `select` or `stepwise`. Name a family.')
    family = options.choice("family", chosen["family"], FAMILIES)
    penalty = None if chosen["penalty"] is None else options.choice("penalty", chosen["penalty"], PENALTIES)
    grouped = options.flag("grouped", chosen["grouped"])
    if penalty is None and (grouped or chosen["keep"] is not None):
        idle = "grouped" if grouped else "keep"
        raise DataError(f"`{idle}` has no effect without a penalty. Give `penalty` and `lam` too, or use `select`.")
    return Procedure("fit", family, penalty, options.tuning_parameters(penalty, chosen["lam"]), grouped=grouped)
