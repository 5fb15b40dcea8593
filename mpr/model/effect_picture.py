"""What the picture of one covariate's effect shows, as plain data, so that the plot needs nothing private."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpr import options
from mpr.cohort.cohort import Cohort
from mpr.errors import DataError
from mpr.model.predictions import covariate_values
from mpr.model.predictions.effect import Effect, along_values, between_values, event_times, time_grid
from mpr.model.result import Result


class Picture(NamedTuple):
    effect: Effect  # whose `others` are only those that the result kept, or that the user fixed
    ratios: pd.DataFrame
    time_name: str
    has_levels: bool
    dropped: bool
    n_hidden: int  # levels left out for want of room


def picture(
    source: Any, covariate: str, over: str, values: Any, times: ArrayLike | None, at: Mapping | None, most_levels: int
) -> Picture:
    """`source` is a result or its bootstrap, and the other arguments are those of `plot.effect`."""
    result = getattr(source, "_result", source)
    if not isinstance(result, Result) or not hasattr(source, "hazard_ratio"):
        raise DataError(f"`effect` draws a result or its bootstrap, not a {type(source).__name__}.")
    cohort, selected = result._cohort, result._estimate.selected
    needed = selected if source is result else selected | (source.summary()["share_selected"].to_numpy() > 0)
    choose = between_values if over == "time" else along_values
    effect = choose(cohort, needed, covariate, values, at)

    has_levels = covariate_values.levels(cohort, effect.covariate) is not None
    n_hidden = max(len(effect.values) - most_levels, 0) if has_levels and values is None else 0
    if n_hidden:
        effect = _commonest(cohort, effect, most_levels)
    ratios = effect.ratios(source.hazard_ratio, _times(cohort, over, times))

    kept = covariate_values.kept(cohort, selected)
    named = {name: value for name, value in effect.others.items() if name in kept or name in (at or {})}
    dropped = effect.covariate not in kept
    return Picture(effect._replace(others=named), ratios, result.time_name, has_levels, dropped, n_hidden)


def _times(cohort: Cohort, over: str, times: ArrayLike | None) -> np.ndarray:
    if times is None:
        return time_grid(cohort) if over == "time" else event_times(cohort, [0.5])
    points = np.unique(options.numbers("times", times))
    if over == "time" and len(points) < 2:
        raise DataError('A curve over time needs two or more different `times`. For one time, use over="values".')
    return points


def _commonest(cohort: Cohort, effect: Effect, most: int) -> Effect:
    people = covariate_values.people_at_each(cohort, effect.covariate)
    common = people.loc[effect.values].nlargest(most).index
    return effect._replace(values=[value for value in effect.values if value in common])
