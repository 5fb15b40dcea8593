"""Checks of a fit against the data that it was fitted to."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from mpr.cohort.design.filling import MISSING_LEVEL
from mpr.errors import collected_warnings
from mpr.model import api
from mpr.model.inference.fitted_rows import quantiles
from mpr.model.result import Result
from mpr.options import choice
from mpr.plot import observed, style

MOST_ROWS_AVERAGED = 5000
POINTS = 200  # along a fitted curve


def survival(result: Result, *, by: str | None = None, ax: Axes | None = None) -> Axes:
    """Fitted survival, averaged over the rows, on top of the Kaplan-Meier curve or, for intervals, Turnbull's.

    `by` names a covariate of the model to split the rows by. One with many values is cut into thirds. Shaded boxes
    show where intervals leave the curve's path unknown.

    With delayed entry, the fitted hazard is averaged over the rows at risk. Both curves start at a group's first entry
    or, where too few are at risk then, a little later.
    """
    outcomes = result.outcomes.reset_index(drop=True)  # the data's own labels may repeat
    covariates = result.covariates.reset_index(drop=True)
    groups = _groups(covariates, observed.mass(outcomes), by)
    ax = style.axes(ax)
    starts = set()
    for index, name in enumerate(groups.categories):
        rows = outcomes[groups.codes == index]
        first, steps = observed.curve(rows)
        _, last = observed.follow_up(rows)
        starts.add(first)

        look = style.line(index)
        thin = {"color": look["color"], "linewidth": 0.8, "alpha": 0.7}
        ax.stairs([1, *steps["estimate"]], [first, *steps["time"], last], baseline=None, **thin)
        _shade_unknown(ax, steps["start"], steps["time"], np.append(1, steps["estimate"]), look["color"])
        times = first + (last - first) * np.linspace(0, 1, POINTS) ** 2  # closer at first, where a curve can be steep
        ax.plot(times, _mean_survival(result, rows, covariates, times), label=style.text(name), **look)
    label = style.survival_label(*starts) if len(starts) == 1 else "Survival from each curve's start"
    ax.set(xlabel=style.time_label("Time", result.time_name), ylabel=label, ylim=(0, 1.02))
    style.legend(ax, title=None if by is None else style.text(by))
    return ax


def weibull_check(result: Result, *, ax: Axes | None = None) -> Axes:
    """The observed log cumulative hazard against log time, with the line of a Weibull that has no covariates.

    With delayed entry, both count the hazard from the start of the observed curve, which bends the line.
    """
    outcomes = result.outcomes
    start, H = _cumulative_hazard(outcomes)
    weibull = _plain_weibull(outcomes)
    ax = style.axes(ax)
    estimator = "Turnbull" if observed.has_intervals(outcomes) else "Kaplan-Meier"
    _steps(ax, np.log(H["time"]), np.log(H[["estimate", "lower", "upper"]]), estimator)

    times = H["time"] if len(H) > 1 else np.linspace(start, observed.follow_up(outcomes)[1], 50)[1:]
    line = weibull.predict_cumulative_hazard(pd.DataFrame(index=[0]), times, given=start)
    with np.errstate(divide="ignore"):
        ax.plot(np.log(times), np.log(line["estimate"]), label="Weibull", **style.line(1))
    ax.set(xlabel=style.time_label("Log time", result.time_name), ylabel="Log cumulative hazard")
    style.legend(ax, loc="upper left")
    return ax


def cox_snell(result: Result, *, ax: Axes | None = None) -> Axes:
    """The cumulative hazard of the Cox-Snell residuals, which follows the diagonal if the model fits."""
    start, H = _cumulative_hazard(result.residuals())
    ax = style.axes(ax)
    _steps(ax, H["time"], H, "Residuals")
    ax.axline((start, 0), slope=1, label="A model that fits", **style.line(1))
    ax.set(xlabel="Cox-Snell residual", ylabel="Cumulative hazard")
    style.legend(ax, loc="upper left")
    return ax


def _mean_survival(result: Result, rows: pd.DataFrame, covariates: pd.DataFrame, times: np.ndarray) -> np.ndarray:
    """Late entrants are survivors, so a plain mean of their curves would not estimate what Kaplan-Meier does."""
    rows, mass = _thinned(rows)
    with collected_warnings():  # the fitted rows' own gaps are no news
        H = result.predict_cumulative_hazard(covariates.loc[rows.index], times, level=None)["estimate"]
    H = np.minimum(H.to_numpy().reshape(len(rows), -1), 1e100)  # infinities could not be subtracted
    if "entry" not in rows or not rows["entry"].any():
        return np.average(np.exp(-H), axis=0, weights=mass)

    # Between each two times, the mean of the hazard that the rows add, weighted by how long each was at risk then.
    entry = rows[["entry"]].to_numpy()
    end = observed.last_seen(rows)[:, None]
    exposure = mass[:, None] * np.diff(np.clip(times, entry, end))
    added = (exposure * np.diff(H)).sum(axis=0) / np.maximum(exposure.sum(axis=0), 1e-300)
    return np.exp(-np.append(0, added.cumsum()))


def _thinned(rows: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows and how much each counts or, of very many, an evenly spaced sample."""
    mass = observed.mass(rows)
    if len(rows) <= MOST_ROWS_AVERAGED:
        return rows, mass
    places = (np.arange(MOST_ROWS_AVERAGED) + 0.5) / MOST_ROWS_AVERAGED
    drawn, times_drawn = np.unique(mass.cumsum().searchsorted(places * mass.sum()), return_counts=True)
    return rows.iloc[drawn], times_drawn


def _plain_weibull(outcomes: pd.DataFrame) -> Result:
    data = outcomes.reset_index(drop=True)
    data = data.assign(event=data["upper"] < np.inf, upper=data["upper"].replace(np.inf, np.nan))
    model: dict = {name: name for name in ("entry", "counts", "weights") if name in outcomes}
    if observed.has_intervals(outcomes):
        model |= {"time": ("lower", "upper")}
    else:
        model |= {"time": "lower", "event": "event"}
    with collected_warnings():  # the result's own fit has given them
        return api.fit(data, scale="1", shape="1", **model)


def _groups(covariates: pd.DataFrame, mass: np.ndarray, by: str | None) -> pd.Categorical:
    """The rows that lack the covariate, if the fit kept any, are a group of their own."""
    if by is None:
        return pd.Categorical.from_codes(np.zeros(len(covariates), int), ["Fitted"])
    series = covariates[choice("covariate", by, list(covariates))]
    known = series.notna().to_numpy()
    groups = _known_groups(series[known], mass[known])
    if known.all():
        return groups
    names = list(dict.fromkeys([*groups.categories, MISSING_LEVEL]))
    codes = np.full(len(series), names.index(MISSING_LEVEL))
    codes[known] = groups.codes
    return pd.Categorical.from_codes(codes, pd.Index(names, dtype=object))


def _known_groups(series: pd.Series, mass: np.ndarray) -> pd.Categorical:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return pd.Categorical(series).remove_unused_categories()
    column = series.to_numpy()
    if len(np.unique(column)) <= len(style.LINES):
        return pd.Categorical(column).rename_categories(lambda value: f"{value:.12g}")
    thirds = pd.Categorical(np.searchsorted(quantiles(column, mass, [1 / 3, 2 / 3]), column))
    return thirds.rename_categories(_ranges([column[thirds == third] for third in thirds.categories]))


def _ranges(groups: list[np.ndarray]) -> list[str]:
    """Each group's least and greatest value, with enough digits to tell all of these apart."""
    ends = {end for values in groups for end in (values.min(), values.max())}
    for digits in range(4, 18):
        if len({f"{end:.{digits}g}" for end in ends}) == len(ends):
            break
    ranges = []
    for values in groups:
        least, greatest = f"{values.min():.{digits}g}", f"{values.max():.{digits}g}"
        ranges.append(least if least == greatest else f"{least} to {greatest}")
    return ranges


def _cumulative_hazard(outcomes: pd.DataFrame) -> tuple[float, pd.DataFrame]:
    start, S = observed.curve(outcomes)
    S = S.query("0 < estimate < 1")
    with np.errstate(divide="ignore"):
        return start, S.assign(estimate=-np.log(S["estimate"]), lower=-np.log(S["upper"]), upper=-np.log(S["lower"]))


def _steps(ax: Axes, x: pd.Series, curve: pd.DataFrame, label: str) -> None:
    if curve["lower"].notna().any():
        ax.fill_between(x, curve["lower"], curve["upper"], step="post", color=style.COLOURS[0], alpha=0.18, linewidth=0)
        label += ", 95% limits"
    ax.step(x, curve["estimate"], where="post", linewidth=1.1, label=label, **style.line(0))


def _shade_unknown(ax: Axes, starts: pd.Series, ends: pd.Series, heights: np.ndarray, colour: str) -> None:
    """A box for each stretch in which the curve falls, since intervals do not say how it falls there."""
    wide = (starts < ends).to_numpy()
    if wide.any():
        corners = [(starts, heights[:-1]), (ends, heights[:-1]), (ends, heights[1:]), (starts, heights[1:])]
        boxes = np.array(corners).transpose(2, 0, 1)[wide]
        ax.add_collection(PolyCollection(list(boxes), facecolor=colour, alpha=0.18, linewidth=0))
