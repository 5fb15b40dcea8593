"""How BIC and the coefficients change with the tuning parameters."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from mpr.errors import DataError
from mpr.model.checks import options
from mpr.model.cohort import COMPONENTS
from mpr.model.landscape import bic_landscape, coefficient_paths
from mpr.model.result import Result
from mpr.plot import style

LAMBDAS = (r"$\lambda_\beta$ (scale)", r"$\lambda_\alpha$ (shape)")


def bic(
    result: Result, *, mark: Mapping[str, float | tuple[float, float]] | None = None, ax: Axes | None = None
) -> Axes:
    """BIC over one tuning parameter, or as a surface over two, with its local minima and the result's choice.

    `mark` names other tuning parameters to show beside that choice, such as ``{"published": (0.02, 0.01)}``.
    """
    marks = _marks(mark)
    landscape = bic_landscape(result)
    ax, values = style.axes(ax), np.where(np.isfinite(landscape.bic), landscape.bic, np.nan)
    minima = [axis[positions] for axis, positions in zip(landscape.axes, landscape.minima.T, strict=True)]
    if values.ndim == 1:
        ax.plot(landscape.axes[0], values, linewidth=1.2, **style.line(0))
        minima.append(values[landscape.minima[:, 0]])
        chosen = (max(result.lam), result.bic)
        ax.set(xscale="log", xlabel=r"$\lambda$", ylabel="BIC")
    else:
        excess = values.T - min(np.nanmin(values), result.bic)
        norm = PowerNorm(0.6, vmin=0, vmax=max(np.nanquantile(excess, 0.8), 1))
        mesh = ax.pcolormesh(*landscape.axes, excess, cmap="cividis_r", norm=norm, shading="gouraud", rasterized=True)
        style.lettered(ax.figure.colorbar(mesh, ax=ax, label="BIC above the least", extend="max").ax)
        chosen = result.lam
        ax.set(xscale="log", yscale="log", xlabel=LAMBDAS[0], ylabel=LAMBDAS[1])
    ax.plot(*minima, "o", markersize=3.5, color="black", markerfacecolor="white", label="local minima")
    ax.plot(*chosen, "*", markersize=13, color="black", markerfacecolor=style.COLOURS[1], label="chosen")
    for index, (label, lam) in enumerate(marks.items()):
        look = style.point(index + 2) | {"markersize": 8, "markeredgecolor": "black", "label": label}
        if values.ndim == 1:
            ax.axvline(max(lam), label=label, linewidth=1.2, **style.line(index + 2))
        else:
            ax.plot(*lam, linestyle="none", zorder=1.9, **look)
    style.legend(ax, frameon=True, loc="upper left", handlelength=1.2, handletextpad=0.5)
    return ax


def _marks(mark: object) -> dict[str, tuple[float, float]]:
    if not isinstance(mark, Mapping | None):
        raise DataError("`mark` must be a dict from labels to tuning parameters, such as {'published': (0.02, 0.01)}.")
    pairs = {style.text(label): options.numbers("mark", lam) for label, lam in (mark or {}).items()}
    if any(len(lam) > 2 or not lam.all() for lam in pairs.values()):
        raise DataError("Each point of `mark` must be one positive number, or a (scale, shape) pair of them.")
    return {label: (lam[0], lam[-1]) for label, lam in pairs.items()}


def paths(result: Result, *, component: str = "scale", ax: Axes | None = None) -> Axes:
    """One component's standardised coefficients as the penalty grows, with both tuning parameters in the chosen ratio.

    The six coefficients that last longest are named, and the rest are grey.
    """
    part = COMPONENTS.index(options.choice("component", component, COMPONENTS))
    lam, slopes = coefficient_paths(result, part)
    ax, names = style.axes(ax, height=4.6), result.coef[component].index[1:]
    if names.empty:
        return style.no_covariates(ax, component)
    for rank, column in enumerate(np.argsort(-(np.abs(slopes) > 1e-2).sum(axis=0), kind="stable")):
        if rank < len(style.LINES):
            ax.plot(lam, slopes[:, column], label=style.text(names[column]), zorder=3, **style.line(rank))
        else:
            ax.plot(lam, slopes[:, column], color="#bbbbbb", linewidth=0.8)
    ax.axvline(result.lam[part], color="black", linewidth=0.8, label="chosen")
    ax.set(xscale="log", xlabel=LAMBDAS[part], ylabel="Standardised coefficient")
    columns = 2 if max(map(len, names)) <= 21 and ax.get_position().width > 0.6 else 1
    style.legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=columns)
    return ax
