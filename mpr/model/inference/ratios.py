"""What the exponential of each coefficient is.

The names hazard ratio, odds ratio and time ratio are kept for a ratio that holds at every time, whatever the other
covariates are. Other covariates in the shape do not spoil that, but the coefficient's own does.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.cohort.cohort import Cohort
from mpr.cohort.design.encoding import Encoding
from mpr.cohort.design.indicators import Indicator
from mpr.model.inference.changing_covariates import covariates_change


class Names(NamedTuple):
    """For one family. {} stands for the reference time."""

    scale: str  # the ratio of a covariate that is in the scale alone
    scale_with_shape: str  # what is left of it when the covariate is in the shape too
    shape: str
    intercepts: tuple[str, str]
    if_changing: str = ""  # in place of `scale`, if that does not hold where a person's covariates change


NAMES = {
    "weibull": Names(
        "hazard ratio",
        "ratio of cumulative hazards at time {}",
        "shape ratio",
        ("cumulative hazard at time {}", "shape"),
    ),
    "loglogistic": Names(
        "odds ratio",
        "ratio of odds at time {}",
        "shape ratio",
        ("odds of the event by time {}", "shape"),
        "ratio of odds, were the covariates never to change",
    ),
    "gompertz": Names(
        "hazard ratio",
        "ratio of hazards at time 0",
        "ratio of hazard growth per unit of time",
        ("hazard at time 0", "hazard growth per unit of time"),
    ),
    "weibull_aft": Names(
        "time ratio",
        "ratio of characteristic lives",
        "shape ratio",
        ("characteristic life", "shape"),
        "ratio of characteristic lives, were the covariates never to change",
    ),
    "lognormal": Names(
        "time ratio",
        "ratio of medians",
        "sigma ratio",
        ("median", "sigma"),
        "ratio of medians, were the covariates never to change",
    ),
}
CONSTANT_RATIOS = ("hazard ratio", "odds ratio", "time ratio", "shape ratio", "sigma ratio")
PART = "part of a joint effect, not a ratio by itself"


class Use(NamedTuple):
    """How a term uses the data's columns."""

    variables: frozenset[str]
    contrasts: bool  # whether each coefficient is a slope, or one level against the reference
    interaction: bool
    names: list[str]
    columns: list[int]


def meanings(cohort: Cohort, selected: np.ndarray) -> list[str]:
    """A name for each exponentiated coefficient. That of a dropped one, which is 1, is "dropped"."""
    names, split = NAMES[cohort.family], cohort.shape_start
    kept_in_scale, kept_in_shape = np.split(selected, [split])
    scale = _uses(cohort.designs[0].encoding, kept_in_scale)
    shape = _uses(cohort.designs[1].encoding, kept_in_shape)
    constant = names.if_changing if loses_its_name(cohort, selected) else names.scale

    found = ["dropped"] * len(selected)
    found[0], found[split] = (f"baseline {name}" for name in names.intercepts)
    for use, qualified in zip(scale, _qualifications(scale), strict=True):
        for place, column in enumerate(use.columns):
            if kept_in_scale[column]:
                moves = _moves_the_shape(use, place, shape, kept_in_shape)
                found[column] = qualified.format(names.scale_with_shape if moves else constant)
    for use, qualified in zip(shape, _qualifications(shape), strict=True):
        for column in use.columns:
            if kept_in_shape[column]:
                found[split + column] = qualified.format(names.shape)
    return [name.replace("{}", f"{cohort.reference_time:.4g}") for name in found]


def loses_its_name(cohort: Cohort, selected: np.ndarray) -> bool:
    """When a covariate changes, the model swaps one hazard for another at that age, and carries no ageing over.

    A ratio of hazards is then what it was, but not one of times or of odds, which sum up a whole life.
    """
    in_scale = selected[1 : cohort.shape_start].any()
    return bool(NAMES[cohort.family].if_changing and in_scale and covariates_change(cohort, selected))


def _qualifications(uses: list[Use]) -> list[str]:
    """For each of a component's terms, the wording round the name of its ratio."""
    alone = Counter(variable for use in uses if not use.interaction for variable in use.variables)
    crossed = {variable for use in uses if use.interaction for variable in use.variables}
    found = []
    for use in uses:
        if use.interaction or not use.contrasts or any(alone[variable] > 1 for variable in use.variables):
            found.append(PART)
        elif use.variables & crossed:
            found.append("{}, where what it interacts with is at baseline")
        else:
            found.append("{}")
    return found


def exponentiated(summary: pd.DataFrame, meaning: list[str]) -> pd.DataFrame:
    """The standard error is left out, since it belongs to the logarithm."""
    with np.errstate(over="ignore"):
        ratios = {name: np.exp(summary[name]) for name in ("estimate", "lower", "upper")}
    return summary.drop(columns="se", errors="ignore").assign(**ratios, meaning=meaning)


def _uses(whole: Encoding, selected: np.ndarray) -> list[Use]:
    """Those of the terms kept."""
    encoding, places = whole.only(selected)
    uses = []
    for term, recipe in zip(encoding.terms, encoding.recipes, strict=True):
        variables = encoding.formula.variables_in(":".join(recipe.codes)).values()
        names = [encoding.names[column] for column in term.columns]
        contrasts = all(name == term.name or name.startswith(f"{term.name}[T.") for name in names)
        columns = frozenset(variable.column for variable in variables)
        if isinstance(recipe.added, Indicator):  # it is a covariate of its own, and leaves the number's slope a ratio
            columns = frozenset([term.name])
        uses.append(Use(columns, contrasts, len(term.factors) > 1, names, places[term.columns].tolist()))
    return uses


def _moves_the_shape(use: Use, place: int, shape: list[Use], selected: np.ndarray) -> bool:
    """A level that the shape dropped has its reference's shape, even if the factor's other levels do not."""
    for other in shape:
        if other.names == use.names:
            if selected[other.columns[place]]:
                return True
        elif other.variables & use.variables:
            return True
    return False
