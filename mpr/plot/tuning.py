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
from mpr.plot.landscape import bic_landscape, coefficient_paths, stands_for_empty
from mpr.selection.criteria import CRITERIA

LAMBDAS = (r"$\lambda_\beta$ (scale)", r"$\lambda_\alpha$ (shape)")


def bic(
    result: Result, *, mark: Mapping[str, float | tuple[float, float]] | None = None, ax: Axes | None = None
) -> Axes:
    """BIC over one tuning parameter, or as a surface over two, with its local minima and the result's choice.

    If the result has another criterion, that is drawn. Fits that failed, or passed the cap on size, leave a gap.
    `mark` names other tuning parameters to show beside that choice, such as ``{"published": (0.02, 0.01)}``.
    """
    marks = _marks(mark)
    landscape = bic_landscape(result)
    ax, values = style.axes(ax), np.where(np.isfinite(landscape.bic), landscape.bic, np.nan)
    minima = [axis[positions] for axis, positions in zip(landscape.axes, landscape.minima.T, strict=True)]
    name, value = CRITERIA[result.criterion], getattr(result, result.criterion)
    name = name[0].upper() + name[1:]
    if values.ndim == 1:
        ax.plot(landscape.axes[0], values, linewidth=1.2, **style.line(0))
        minima.append(values[landscape.minima[:, 0]])
        chosen = [_within(max(result.lam), landscape.axes[0]), value]
        ax.set(xscale="log", xlabel=r"$\lambda$", ylabel=name)
    else:
        excess = values.T - min(landscape.bic.min(), value)
        norm = PowerNorm(0.6, vmin=0, vmax=max(np.nanquantile(excess, 0.8), 1))
        mesh = ax.pcolormesh(*landscape.axes, excess, cmap="cividis_r", norm=norm, shading="gouraud", rasterized=True)
        style.lettered(ax.figure.colorbar(mesh, ax=ax, label=f"{name} above the least", extend="max").ax)
        chosen = list(map(_within, result.lam, landscape.axes))
        ax.set(xscale="log", yscale="log", xlabel=LAMBDAS[0], ylabel=LAMBDAS[1])
    ax.plot(*minima, "o", markersize=3.5, color="black", markerfacecolor="white", label="local minima")
    ax.plot(*chosen, "k*", markersize=13, markerfacecolor=style.COLOURS[1], label=_chosen(result), clip_on=False)
    _thin_labels(ax)
    for index, (label, lam) in enumerate(marks.items()):
        if values.ndim == 1:
            ax.axvline(max(lam), label=label, linewidth=1.2, **style.line(index + 2))
        else:
            look = style.point(index + 2, size=8)
            ax.plot(*lam, linestyle="none", zorder=1.9, markeredgecolor="black", label=label, **look)
    style.legend(ax, frameon=True, loc="upper left", handlelength=1.2, handletextpad=0.5)
    return ax


def _within(lam: float, axis: np.ndarray) -> float:
    """The model with nothing kept is drawn at the end of the axis, where the penalty already drops everything."""
    return axis[-1] if stands_for_empty(lam) else lam


def _thin_labels(ax: Axes) -> None:
    """Over about one power of ten, matplotlib labels so many minor ticks that they collide."""
    if np.ptp(np.log10(ax.get_xlim())) > 0.7:
        ax.xaxis.set_minor_locator(LogLocator(subs=(2, 5)))


def _chosen(result: Result) -> str:
    return "chosen: all dropped" if stands_for_empty(min(filter(None, result.lam), default=0)) else "chosen"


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
    slopes, coef = coefficient_paths(result, part), result.coef[component].iloc[1:]
    ax, lam = style.axes(ax, height=4.6), slopes.index.to_numpy()
    if coef.empty:
        return style.no_covariates(ax, component)
    lasting = (slopes.abs() > 1e-2).sum().to_numpy() + len(lam) * slopes.columns.isin(coef.index[coef != 0])
    order = np.argsort(-lasting, kind="stable")
    named, rest = order[: len(style.LINES)], order[len(style.LINES) :]
    for rank, column in enumerate(named):
        ax.plot(lam, slopes.iloc[:, column], label=style.text(slopes.columns[column]), zorder=3, **style.line(rank))
    ax.plot(lam, slopes.iloc[:, rest].to_numpy(), color="#bbbbbb", linewidth=0.8)
    ax.axvline(_within(result.lam[part], lam), color="black", linewidth=0.8, label=_chosen(result))
    ax.set(
        xscale="log", xlabel=LAMBDAS[part], ylabel="Standardised coefficient" + style.at_time(result, component, "\n")
    )
    _thin_labels(ax)
    if never := len(coef) - slopes.shape[1]:
        ax.set_title(f"{never:,} more are never kept", loc="right", fontsize=style.TYPE, color=style.GREY)
    columns = 2 if all(len(name) <= 21 for name in slopes.columns[named]) and ax.get_position().width > 0.6 else 1
    style.legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=columns)
    return ax
