"""Each kept covariate's effect in sentences, from the hazard ratios that `plot.effect` draws."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mpr.cohort.cohort import Cohort
from mpr.cohort.design.encoding import Recipe, Term
from mpr.cohort.design.indicators import Indicator
from mpr.errors import DataError, collected_warnings
from mpr.model.predictions import covariate_values, effect
from mpr.model.procedure.procedure import Run

HazardRatio = Callable[..., pd.DataFrame]  # the method of a result, or of its bootstrap

#: A ratio is quoted at these quantiles of the event times, and a curve at these of the covariate's values.
QUANTILES = [0.1, 0.5, 0.9]
#: A ratio that moves by less than this, on the log scale, between the early and the late time "changes little".
LITTLE = 0.1
ROUNDING = 1e-8
EXTREME = 1000  # beyond this ratio, or its inverse, the digits say nothing
#: By whether a difference is clear at the early time, and at the late one.
WHEN = {(True, True): "", (True, False): " early on", (False, True): " later on", (False, False): " for a time"}
MOST_STATEMENTS = 4  # about one covariate
MOST_SETTINGS = 3  # values of the covariate that it interacts with


@dataclass
class Covariate:
    """How the model uses one column of the data."""

    name: str
    coefficients: list[int] = field(default_factory=list)
    partners: list[str] = field(default_factory=list)  # those that it interacts with
    is_curved: bool = False
    is_in_shape: bool = False
    is_held: bool = False  # by `keep`


class Statement(NamedTuple):
    subject: str  # such as "celltype: large, against adeno"
    verdict: str
    figures: str


class Told(NamedTuple):
    """A covariate's effect in words."""

    covariate: Covariate
    statements: list[Statement]
    n_untold: int  # levels whose effects are weaker
    settings: list[dict[str, Any]]  # the partner's values, or one empty setting
    changes_with_time: bool


def kept_covariates(run: Run, summary: pd.DataFrame) -> list[Covariate]:
    """Those that the user held in come first, and then those with the strongest evidence."""
    cohort, selected = run.cohort, run.estimate.selected
    held = run.procedure.kept(cohort)
    found: dict[str, Covariate] = {}
    for names, term, recipe in _kept_terms(cohort, selected):
        if isinstance(recipe.added, Indicator):
            continue
        for name in names:
            covariate = found.setdefault(name, Covariate(name))
            covariate.coefficients += term.columns
            covariate.partners += [other for other in names if other not in (name, *covariate.partners)]
            covariate.is_curved |= name not in term.factors and covariate_values.levels(cohort, name) is None
            covariate.is_in_shape |= term.columns[0] > cohort.shape_start
            covariate.is_held |= held is not None and bool(held[term.columns].any())

    z = (summary["estimate"] / summary["se"]).abs().where(selected).fillna(0).to_numpy()
    return sorted(found.values(), key=lambda each: (not each.is_held, -z[each.coefficients].max()))


def kept_indicators(run: Run) -> list[str]:
    """The covariates for which the model uses whether the value is missing."""
    kept = _kept_terms(run.cohort, run.estimate.selected)
    return list(
        dict.fromkeys(name for names, _, recipe in kept if isinstance(recipe.added, Indicator) for name in names)
    )


def _kept_terms(cohort: Cohort, selected: np.ndarray) -> list[tuple[list[str], Term, Recipe]]:
    """Each, with the names of the covariates that it uses."""
    recipes = [(design.encoding.formula, recipe) for design in cohort.designs for recipe in design.encoding.recipes]
    found = []
    for (_, term), (formula, recipe) in zip(cohort.terms, recipes, strict=True):
        if selected[term.columns].any():
            variables = formula.variables_in(":".join(recipe.codes)).values()
            found.append((list(dict.fromkeys(variable.column for variable in variables)), term, recipe))
    return found


def tell(cohort: Cohort, covariate: Covariate, hazard_ratio: HazardRatio, needed: np.ndarray) -> Told:
    """`needed` marks the coefficients whose covariates `hazard_ratio` must be given."""
    try:
        return _tell(cohort, covariate, hazard_ratio, needed)
    except DataError as error:  # a formula can refuse the typical values, though it took every row's
        reason = Statement(covariate.name, "Its effect could not be put in words.", str(error))
        return Told(covariate, [reason], n_untold=0, settings=[], changes_with_time=False)


def _tell(cohort: Cohort, covariate: Covariate, hazard_ratio: HazardRatio, needed: np.ndarray) -> Told:
    times = _rounded(effect.event_times(cohort, QUANTILES))
    values = _values_on_curve(cohort, covariate.name) if covariate.is_curved else None
    settings = _settings(cohort, covariate)

    by_value: dict[Any, list[tuple[str, pd.DataFrame]]] = defaultdict(list)
    for setting in settings:
        with collected_warnings():  # they would be about rows that the user never gave
            compared = effect.between_values(cohort, needed, covariate.name, values, setting)
            table = compared.ratios(hazard_ratio, times)
        for place, value in enumerate(compared.values):
            ratios = table[place * len(times) : (place + 1) * len(times)]
            by_value[value].append((compared.label(value) + where(setting), ratios))

    strength = {value: max(_strength(ratios) for _, ratios in each) for value, each in by_value.items()}
    strongest = sorted(strength, key=strength.__getitem__, reverse=True)[: MOST_STATEMENTS // len(settings)]
    chosen = [pair for value, each in by_value.items() if value in strongest for pair in each]
    return Told(
        covariate,
        statements=[Statement(subject, *in_sentences(ratios, covariate.is_in_shape)) for subject, ratios in chosen],
        n_untold=len(by_value) - len(strongest),
        settings=settings,
        changes_with_time=any(_change(ratios) > ROUNDING for each in by_value.values() for _, ratios in each),
    )


def _rounded(values: np.ndarray) -> list[float]:
    """To the fewest digits that leave them in their places, so that the number which is printed is the one used."""
    for digits in range(2, 13):
        near = np.array([float(f"{value:.{digits}g}") for value in values])
        if np.abs(near - values).max() <= 0.02 * np.ptp(values):
            break
    return near.tolist()


def _values_on_curve(cohort: Cohort, name: str) -> list[float] | None:
    """A low value and a high one, against the median. The quartiles would hide a curve that turns between them."""
    least, greatest = covariate_values.number_quantiles(cohort, name, [0, 1])
    low, median, high = np.clip(_rounded(covariate_values.number_quantiles(cohort, name, QUANTILES)), least, greatest)
    return [median, low, high] if low < median < high else None


def _settings(cohort: Cohort, covariate: Covariate) -> list[dict[str, Any]]:
    """An effect that depends on another covariate is given at several of its values, since it may vanish at one."""
    if not covariate.partners:
        return [{}]
    partner = effect.between_values(cohort, np.zeros(cohort.problem.k, bool), covariate.partners[0])
    return [{partner.covariate: value} for value in [partner.reference, *partner.values][:MOST_SETTINGS]]


def where(setting: dict[str, Any]) -> str:
    return "".join(f", where {name} is {effect.in_words(value)}" for name, value in setting.items())


def _signs(ratios: pd.DataFrame) -> list[int]:
    """At each time: 1 if the whole interval lies above 1, -1 if below, and otherwise 0."""
    above = ratios["lower"] > 1 + ROUNDING
    below = ratios["upper"] < 1 - ROUNDING
    return (above.astype(int) - below.astype(int)).tolist()


def _logarithms(ratios: pd.DataFrame) -> np.ndarray:
    return np.log(ratios["estimate"].to_numpy().clip(1e-300, 1e300))


def _strength(ratios: pd.DataFrame) -> tuple[bool, float]:
    return any(_signs(ratios)), float(np.abs(_logarithms(ratios)).max())


def _change(ratios: pd.DataFrame) -> float:
    return float(np.ptp(_logarithms(ratios)))


def in_sentences(ratios: pd.DataFrame, is_in_shape: bool) -> tuple[str, str]:
    """A verdict and its figures, from a table of a hazard ratio at an early, a middle and a late time.

    Outside the shape, a change with time is forced by the family, so it is quoted but not called a finding.
    """
    if np.abs(_logarithms(ratios)).max() < ROUNDING:
        return "The model has no difference between these.", ""
    if ratios[["lower", "upper"]].isna().any(axis=None):
        return "The data cannot measure this effect.", "The cautions on the ratios say why."
    early, middle, late = (row for _, row in ratios.iterrows())
    signs = _signs(ratios)

    if _change(ratios) < ROUNDING:
        signs = [signs[1]]
        figures = f"{_quoted(middle)} at all times"
    elif _change(ratios) < LITTLE:
        signs = [signs[1]]
        figures = f"{_quoted(middle)} at time {middle['time']:.12g}, and changes little"
    else:
        quoted = [early, middle, late] if signs[1] and signs[1] not in (signs[0], signs[2]) else [early, late]
        figures = " and ".join(f"{_quoted(row)} at time {row['time']:.12g}" for row in quoted)
    if ratios["estimate"].map(_is_extreme).any():
        figures += ". One of the two hazards is then near 0: check that the covariate does not give the outcome away"

    if not is_in_shape:
        signs = [signs[len(signs) // 2]]
    return f"{_verdict(signs, early, middle, late)}.", f"The ratio is {figures}."


def _verdict(signs: list[int], early: pd.Series, middle: pd.Series, late: pd.Series) -> str:
    """A direction is stated only where an interval leaves out 1. With one sign, nothing is said of time."""
    words = {1: "higher", -1: "lower"}
    clear = [sign for sign in signs if sign]
    # A bootstrap's interval stops at 1 exactly where some resamples dropped the effect, and few turned it round.
    if not clear and abs(middle["upper"] - 1) < ROUNDING and middle["estimate"] < 1:
        return "The hazard seems lower, though some resamples find no difference"
    if not clear and abs(middle["lower"] - 1) < ROUNDING and middle["estimate"] > 1:
        return "The hazard seems higher, though some resamples find no difference"
    if not clear:
        return "The hazard shows no clear difference"
    if len(set(clear)) > 1:
        return f"The hazard is {words[clear[0]]} at first and {words[clear[-1]]} later"
    if len(signs) == 1:
        return f"The hazard is {words[clear[0]]}"

    # Two intervals that do not overlap show a change, however their errors are correlated.
    is_sure = early["upper"] < late["lower"] or late["upper"] < early["lower"]
    grows = (late["estimate"] > early["estimate"]) == (clear[0] == 1)
    trend = "grow" if grows else "fade"
    trend = f"{trend}s" if is_sure else f"may {trend}"
    when = WHEN[bool(signs[0]), bool(signs[-1])]
    return f"The hazard is {words[clear[0]]}{when}, and the difference {trend} with time"


def _quoted(row: pd.Series) -> str:
    estimate, lower, upper = (short(row[name]) for name in ("estimate", "lower", "upper"))
    return estimate if _is_extreme(row["estimate"]) and lower == upper else f"{estimate} ({lower} to {upper})"


def _is_extreme(ratio: float) -> bool:
    return not 1 / EXTREME <= ratio < EXTREME


def short(ratio: float) -> str:
    """Two digits, or more near 1, where the side on which a limit falls matters."""
    if _is_extreme(ratio):
        return f"over {EXTREME:,}" if ratio > 1 else f"under {1 / EXTREME:g}"
    if ratio >= 10:
        return f"{ratio:.0f}"
    if abs(ratio - 1) < ROUNDING:
        return "1"
    if 0.99 < ratio < 1.01:
        return f"{ratio:.3f}"
    return f"{ratio:.2f}" if 0.1 <= ratio < 2 else f"{ratio:#.2g}".removesuffix(".")


def share_kept(cohort: Cohort, resampled: pd.DataFrame, covariate: Covariate) -> float:
    """The share of a bootstrap's `resampled` coefficients in which any term with this covariate was kept."""
    kept = resampled.fillna(0).to_numpy() != 0
    ever_kept = _kept_terms(cohort, kept.any(axis=0))
    columns = [column for names, term, _ in ever_kept if covariate.name in names for column in term.columns]
    return float(kept[:, columns].any(axis=1).mean())
