"""Figures 1 and 2 for any cohort, and some of our own. Each names its cohort."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.text import Text

from mpr import plot
from mpr.cohort.cohort import COMPONENTS
from mpr.model.result import Result
from mpr.paper import published
from mpr.paper.lung import comparison
from mpr.paper.lung.analysis import Analysis
from mpr.paper.methods import DEFAULT, TUNINGS, UNPENALISED, Method
from mpr.plot import style

LASSO = (Method("lasso", "single"), Method("lasso", "separate"))


def bic(analysis: Analysis, fits: Sequence[Result] = ()) -> Figure:
    """Figure 1, from the LASSO tuned with one λ and with two."""
    figure, axes = style.panels(2, 1, height=6.6, height_ratios=(1, 1.35))
    theirs = published.lung_summary()[["lambda_scale", "lambda_shape"]]
    for method, fit, ax in zip(LASSO, fits or [analysis.tuned[method] for method in LASSO], axes, strict=True):
        mark = {"the paper's": tuple(theirs.loc[method])} if analysis.comparable else None
        plot.bic(fit, mark=mark, ax=ax).set_title(TUNINGS[method.tuning])
    return _named(figure, "LASSO's BIC", analysis)


def weibull_check(analysis: Analysis) -> Figure:
    """Figure 2."""
    figure, ax = style.panels()
    plot.weibull_check(analysis.mle, ax=ax).set_xlabel("Log time (months)")
    return _named(figure, "The Weibull check", analysis)


def paths(analysis: Analysis) -> Figure:
    figure, axes = style.panels(2, 1, height=9.5)
    for component, ax in zip(COMPONENTS, axes, strict=True):
        for text in plot.paths(analysis.tuned[DEFAULT], component=component, ax=ax).findobj(Text):
            text.set_text(analysis.label(text.get_text()))
    return _named(figure, "ALASSO's paths", analysis)


def forest(analysis: Analysis, fits: Mapping[str, Result] | None = None) -> Figure:
    """Two-λ ALASSO against the published fit or, where there is none, against the unpenalised one."""
    shown: Mapping[str, Result | pd.DataFrame]
    if analysis.comparable:
        fits = fits or {version: each[DEFAULT] for version, each in analysis.versions.items()}
        ours = {f"ours, {version}": fit.summary() for version, fit in fits.items()}
        shown, components = _kept_by_any({"published": comparison.printed(DEFAULT)} | ours)
    else:
        shown = fits or {"no penalty": analysis.mle, "ALASSO": analysis.tuned[DEFAULT]}
        components = list(COMPONENTS)
    figure, (axes,) = style.panels(1, len(components), sharey=True, squeeze=False)
    for component, ax in zip(components, axes, strict=True):
        plot.forest(shown, component=component, per_sd=not analysis.comparable, ax=ax).legend().remove()
    labels = [analysis.label(text.get_text()) for text in axes[0].get_yticklabels()]
    axes[0].set_yticklabels(labels)
    figure.set_figheight(1.5 + 0.3 * len(labels))
    style.legend_below(figure, len(shown))
    return _named(figure, "Two-λ ALASSO", analysis)


def over_time(analysis: Analysis, fits: Mapping[str, Result], new: pd.DataFrame, reference: pd.DataFrame) -> Figure:
    """One hazard ratio under each of several models."""
    figure, axes = style.panels(1, len(fits), height=3, sharey=True)
    for (name, fit), ax in zip(fits.items(), axes, strict=True):
        plot.hazard_ratio(fit, new, reference, times=np.linspace(0.5, 12, 100), ax=ax).legend().remove()
        ax.set(title=name, xlabel="Months", xticks=range(0, 13, 3))
        ax.label_outer()
    return _named(figure, "The effect of a treatment", analysis)


def against_published(stand_in: Result) -> Figure:
    """The stand-in's full model, coefficient by coefficient."""
    ours, theirs = stand_in.summary(), comparison.printed(UNPENALISED)
    figure, axes = style.panels(1, 2, height=3.2)
    for (column, title), ax in zip({"estimate": "Estimates", "se": "Standard errors"}.items(), axes, strict=True):
        ax.axline((0, 0), slope=1, color=style.GREY, linewidth=0.8)
        ax.plot(theirs[column], ours[column], linestyle="none", alpha=0.7, **style.point(0))
        ax.set(title=title, xlabel="Published")
    axes[0].set_ylabel("Synthetic stand-in")
    return figure


def _kept_by_any(summaries: dict[str, pd.DataFrame]) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The summaries without the terms that all drop, and the components in which any keeps a slope."""
    rows = pd.concat(summaries.values()).query("selected").reset_index()
    used = set(rows.loc[rows["term"] != "Intercept", "component"]) or {"scale"}
    shorter = {name: table[table.index.isin(rows["term"], level="term")] for name, table in summaries.items()}
    return shorter, [component for component in COMPONENTS if component in used]


def _named(figure: Figure, title: str, analysis: Analysis) -> Figure:
    figure.suptitle(f"{title} ({analysis.title})")
    return figure
