"""The steps from a file to everything that the flags ask for."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

import mpr
from mpr.cli import second_file
from mpr.cli.flags import Reading, Wanted
from mpr.cli.messages import in_command_terms
from mpr.cli.waiting import clock
from mpr.cohort.table.where import keep_rows
from mpr.errors import listing, warn
from mpr.files.options import missing_from_flags
from mpr.files.reader import read_numbered
from mpr.limits import MAX_ROWS
from mpr.model.predictions import covariate_values
from mpr.model.result import Result

if TYPE_CHECKING:
    from mpr.model.resampling.bootstrap import Bootstrap
    from mpr.model.resampling.validation import Validation

FOLDS = 5


@dataclass(frozen=True)
class Analysis:
    kind: str  # fit, select or stepwise
    reading: Reading
    model: dict[str, Any]
    wanted: Wanted
    columns: list[str]  # all those of the file
    rows_read: int
    rows_chosen: int  # by --where
    selection: Result  # before any refit
    result: Result
    new: pd.DataFrame | None = None
    predictions: pd.DataFrame | None = None
    bootstrap: "Bootstrap | None" = None
    validation: "Validation | None" = None
    not_validated: str = "No cross-validation was asked for."
    comparison: pd.DataFrame | None = None
    external: second_file.External | None = None

    @property
    def effects_from(self) -> "Result | Bootstrap":
        """What gives the hazard ratios their intervals. Where resamples overfit, theirs can even miss the estimate."""
        if self.bootstrap is None or self.result._cohort.problem.is_wide or self.bootstrap._overfitting_note:
            return self.result
        return self.bootstrap

    @property
    def selects(self) -> bool:
        return self.kind != "fit" or bool(self.selection.penalty)


def fitted(kind: str, reading: Reading, model: dict[str, Any], wanted: Wanted) -> Analysis:
    with clock(f"Reading {name_of(reading.file)}"):
        whole = _read(reading)
        data = keep_rows(whole, reading.where) if reading.where else whole
        new = None if wanted.predict is None else second_file.to_predict(wanted.predict, reading)
    second = None
    if wanted.validate_on:
        with clock(f"Reading {name_of(wanted.validate_on)}"):
            second = second_file.to_validate_on(wanted.validate_on, reading)

    if kind == "select":
        selection = mpr.select(data, **model, progress=True)
    else:
        with clock(f"Fitting {len(data):,} rows"):
            selection = getattr(mpr, kind)(data, **model)
    with clock("Refitting"):
        result = selection.refit() if wanted.refit else selection
    if wanted.compare is not None:  # a misspelt name must not wait for the bootstrap
        wanted = replace(wanted, compare=covariate_values.checked_name(result._cohort, wanted.compare))

    found = Analysis(
        kind=kind,
        reading=reading,
        model=model,
        wanted=wanted,
        columns=list(map(str, whole.columns)),
        rows_read=len(whole),
        rows_chosen=len(data),
        selection=selection,
        result=result,
        new=new,
        predictions=_predict(result, new, wanted),
    )
    if wanted.validate_on is None or second is None:
        return found
    name = name_of(wanted.validate_on)
    with clock(f"Testing the model on {name}"):
        return replace(found, external=second_file.validate(result, data, second, name))


def resampled(found: Analysis) -> Analysis:
    """With the bootstrap, the comparison that takes its intervals, and the cross-validation that a report holds."""
    wanted = found.wanted
    how: dict[str, Any] = {"seed": wanted.seed or 0, "jobs": wanted.jobs, "progress": True}
    if wanted.bootstrap:
        found = replace(found, bootstrap=found.result.bootstrap(wanted.bootstrap, **how))
        found = replace(found, predictions=_predict(found.bootstrap, found.new, wanted))
    if wanted.compare is not None:
        with clock("Comparing"):
            source = found.bootstrap or found.result
            found = replace(found, comparison=source.compare(wanted.compare, list(wanted.times), given=wanted.given))
    if wanted.report and wanted.folds != 0:
        try:
            return replace(found, validation=mpr.validate(found.result, folds=wanted.folds or FOLDS, **how))
        except (mpr.DataError, mpr.ConvergenceError) as error:
            reason = f"The model could not be validated. {in_command_terms(error)}"
            warn(reason)
            return replace(found, not_validated=reason)
    return found


def name_of(file: Path) -> str:
    return "standard input" if str(file) == "-" else file.name


def _read(reading: Reading) -> pd.DataFrame:
    return read_numbered(
        reading.file,
        **{name: getattr(reading, name) for name in ("sheet", "encoding", "delimiter", "decimal", "header", "dates")},
        missing=missing_from_flags(reading.missing) or None,
        max_rows=None if reading.where else MAX_ROWS,
    )


def _predict(source: Any, new: pd.DataFrame | None, wanted: Wanted) -> pd.DataFrame | None:
    if new is None:
        return None
    if wanted.mean:
        table = source.predict_mean(new, wanted.limit, given=wanted.given)
    else:
        table = source.predict_survival(new, list(wanted.times), given=wanted.given)
    blank = table.loc[table["estimate"].isna(), "row"].unique()
    if len(blank):
        warn(f"There is no prediction for rows that lack a value which the model needs: {listing(blank.tolist())}.")
    return table
