"""How the criterion and the coefficients change with the tuning parameters."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.ticker import LogLocator

from mpr import options
from mpr.cohort.cohort import COMPONENTS
from mpr.errors import DataError
from mpr.model.result import Result
from mpr.plot import style
from mpr.plot.landscape import Landscape, bic_landscape, coefficient_paths, stands_for_empty
from mpr.selection.criteria import CRITERIA

LAMBDAS = (r"$\lambda_\beta$ (scale)", r"$\lambda_\alpha$ (shape)")
#: A coefficient counts as still in the model while its standardised size is above this.
VISIBLE = 1e-2
#: A legend has two columns if no name is longer than this, and the axes take more than this share of the figure.
SHORT_NAME, WIDE_AXES = 21, 0.6


def bic(
    result: Result, *, mark: Mapping[str, float | tuple[float, float]] | None = None, ax: Axes | None = None
) -> Axes:
    """BIC over one tuning parameter, or as a surface over two, with its local minima and the result's choice.

    If the result has another criterion, that is drawn. Fits that failed, or passed the cap on size, leave a gap.
    `mark` names other tuning parameters to show beside that choice, such as ``{"published": (0.02, 0.01)}``.
    """
    marks = _marks(mark)
    landscape = bic_landscape(result)
    ax = style.axes(ax)
    is_curve = landscape.bic.ndim == 1
    minima, chosen = _curve(ax, result, landscape) if is_curve else _surface(ax, result, landscape)
    ax.plot(*minima, "o", markersize=3.5, color="black", markerfacecolor="white", label="local minima")
    ax.plot(*chosen, "k*", markersize=13, markerfacecolor=style.COLOURS[1], label=_chosen(result), clip_on=False)
    _thin_labels(ax)
    for index, (label, lam) in enumerate(marks.items(), 2):  # the curve and the star have the first two colours
        if is_curve:
            ax.axvline(max(lam), label=label, linewidth=1.2, **style.line(index))
        else:
            look = style.point(index, size=8)
            ax.plot(*lam, linestyle="none", zorder=1.9, markeredgecolor="black", label=label, **look)
    style.legend(ax, frameon=True, loc="upper left", handlelength=1.2, handletextpad=0.5)
    return ax


def _curve(ax: Axes, result: Result, landscape: Landscape) -> tuple[list, list]:
    """Draw it, and give the coordinates of the local minima and of the result's choice."""
    (lam,) = landscape.axes
    name, value = _criterion(result)
    ax.plot(lam, _with_gaps(landscape.bic), linewidth=1.2, **style.line(0))
    ax.set(xscale="log", xlabel=r"$\lambda$", ylabel=name)
    minima = landscape.minima[:, 0]
    return [lam[minima], landscape.bic[minima]], [_within(max(result.lam), lam), value]


def _surface(ax: Axes, result: Result, landscape: Landscape) -> tuple[list, list]:
    """The same. The colours are spent on the low ground: the highest fifth all get the last one."""
    name, value = _criterion(result)
    excess = _with_gaps(landscape.bic).T - min(landscape.bic.min(), value)
    norm = PowerNorm(0.6, vmin=0, vmax=max(np.nanquantile(excess, 0.8), 1))
    mesh = ax.pcolormesh(*landscape.axes, excess, cmap="cividis_r", norm=norm, shading="gouraud", rasterized=True)
    style.lettered(ax.figure.colorbar(mesh, ax=ax, label=f"{name} above the least", extend="max").ax)
    ax.set(xscale="log", yscale="log", xlabel=LAMBDAS[0], ylabel=LAMBDAS[1])
    minima = [axis[positions] for axis, positions in zip(landscape.axes, landscape.minima.T, strict=True)]
    return minima, list(map(_within, result.lam, landscape.axes))


def _criterion(result: Result) -> tuple[str, float]:
    name = CRITERIA[result.criterion]
    return name[0].upper() + name[1:], getattr(result, result.criterion)


def _with_gaps(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)


def _within(lam: float, axis: np.ndarray) -> float:
    """The model with nothing kept is drawn at the end of the axis, where the penalty already drops everything."""
    return axis[-1] if stands_for_empty(lam) else lam


def _thin_labels(ax: Axes) -> None:
    """Over about one power of ten, matplotlib labels so many minor ticks that they collide."""
    if np.ptp(np.log10(ax.get_xlim())) > 0.7:
        ax.xaxis.set_minor_locator(LogLocator(subs=(2, 5)))


def _chosen(result: Result) -> str:
    least = min((lam for lam in result.lam if lam > 0), default=0)
    return "chosen: all dropped" if stands_for_empty(least) else "chosen"


def _marks(mark: object) -> dict[str, tuple[float, float]]:
    if not isinstance(mark, Mapping | None):
        raise DataError("`mark` must be a dict from labels to tuning parameters, such as {'published': (0.02, 0.01)}.")
    pairs = {style.text(label): options.numbers("mark", lam) for label, lam in (mark or {}).items()}
    if any(len(lam) > 2 or not lam.all() for lam in pairs.values()):
        raise DataError("Each point of `mark` must be one positive number, or a (scale, shape) pair of them.")
    return {label: (lam[0], lam[-1]) for label, lam in pairs.items()}


def paths(result: Result, *, component: str = "scale", ax: Axes | None = None) -> Axes:
    """One component's standardised coefficients as the penalty grows, with both tuning parameters in the chosen ratio.

    Up to six coefficients are named: those kept, and then those that last longest. The rest are grey.
    """
    part = COMPONENTS.index(options.choice("component", component, COMPONENTS))
    slopes = coefficient_paths(result, part)
    coef = result.coef[component].iloc[1:]
    ax = style.axes(ax, height=4.6)
    if coef.empty:
        return style.no_covariates(ax, component)

    lam = slopes.index.to_numpy()
    kept = slopes.columns.isin(coef.index[coef != 0])
    lasting = (slopes.abs() > VISIBLE).sum().to_numpy()
    order = np.lexsort([-lasting, ~kept])
    named, rest = np.split(order, [len(style.LINES)])
    for rank, column in enumerate(named):
        ax.plot(lam, slopes.iloc[:, column], label=style.text(slopes.columns[column]), zorder=3, **style.line(rank))
    ax.plot(lam, slopes.iloc[:, rest].to_numpy(), color="#bbbbbb", linewidth=0.8)
    ax.axvline(_within(result.lam[part], lam), color="black", linewidth=0.8, label=_chosen(result))

    when = style.at_time(result, component, "\n")
    ax.set(xscale="log", xlabel=LAMBDAS[part], ylabel=f"Standardised coefficient{when}")
    _thin_labels(ax)
    never = len(coef) - slopes.shape[1]
    if never:
        ax.set_title(f"{never:,} more are never kept", loc="right", fontsize=style.TYPE, color=style.GREY)
    has_room = all(len(name) <= SHORT_NAME for name in slopes.columns[named]) and ax.get_position().width > WIDE_AXES
    style.legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2 if has_room else 1)
    return ax
