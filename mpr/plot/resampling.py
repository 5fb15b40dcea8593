"""Plots of a bootstrap and of a validation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from mpr import options
from mpr.cohort.cohort import COMPONENTS
from mpr.errors import DataError
from mpr.model.resampling.bootstrap import Bootstrap, worth_showing
from mpr.model.resampling.validation import Validation
from mpr.plot import style


def selection_shares(bootstrap: Bootstrap, *, component: str | None = None, ax: Axes | None = None) -> Axes:
    """The share of resamples that selected each coefficient, in both components or in one.

    A hollow mark is one that the result itself dropped. Where very many were, only the most often selected are shown.
    """
    if not isinstance(bootstrap, Bootstrap):
        raise DataError("This plot needs what `result.bootstrap()` returns.")
    parts = COMPONENTS if component is None else (options.choice("component", component, COMPONENTS),)
    summary = bootstrap.summary()
    tables = {part: summary.loc[part].iloc[1:] for part in parts}
    shown = dict.fromkeys(term for table in tables.values() for term in worth_showing(table).index)
    place = {term: position for position, term in enumerate(shown)}
    ax = style.axes(ax, height=1.4 + len(place) * (0.18 + 0.08 * len(parts)))
    if not place:
        return style.no_covariates(ax, component or "model")
    for index, (part, whole) in enumerate(tables.items()):
        table, look = whole[whole.index.isin(list(place))], style.point(COMPONENTS.index(part), size=6)
        y = np.array([place[term] for term in table.index]) + 0.7 * ((index + 0.5) / len(parts) - 0.5)
        share, kept = table["share_selected"].to_numpy(), table["selected"].to_numpy(bool)
        ax.hlines(y, 0, share, color=look["color"], linewidth=1.2)
        ax.plot(share[kept], y[kept], linestyle="none", label=part, **look)
        ax.plot(share[~kept], y[~kept], linestyle="none", markerfacecolor="white", **look)
    ax.set_yticks(range(len(place)), [style.text(term) for term in place])
    ax.set(xlim=(-0.02, 1.02), ylim=(len(place) - 0.4, -0.6), xlabel="Resamples that selected it")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax


def calibration(validation: Validation, *, time: float | None = None, groups: int = 5, ax: Axes | None = None) -> Axes:
    """Observed against predicted survival in groups of held-out rows. Sound predictions lie near the diagonal.

    `time` is by default the median event time. The bars are Kaplan-Meier's 95% intervals.
    """
    if not isinstance(validation, Validation):
        raise DataError("This plot needs what `mpr.validate` returns.")
    table = validation.calibration(time, groups=groups)
    ax, look = style.axes(ax, height=4.0), style.point(0, size=6)
    ax.vlines(table["predicted"], table["lower"], table["upper"], color=look["color"], linewidth=1.2)
    ax.plot(table["predicted"], table["observed"], linewidth=0.8, **look)
    values = table[["predicted", "observed", "lower", "upper"]].to_numpy()
    ends = np.nanmin(values) - 0.03, np.nanmax(values) + 0.03
    ax.axline((0, 0), slope=1, color=style.GREY, linewidth=0.8, zorder=1)
    label = style.time_label(f"Predicted survival to time {table['time'][0]:.4g}", validation._time_name)
    ax.set(xlim=ends, ylim=ends, xlabel=label, ylabel="Observed survival")
    return ax
