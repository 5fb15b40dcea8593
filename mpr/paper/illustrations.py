"""Pictures and tables for the chapters that explain the method. Any data that they draw are synthetic."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mpr import plot
from mpr.cohort.cohort import COMPONENTS
from mpr.cohort.prepare import prepare
from mpr.model import api
from mpr.model.result import Result
from mpr.paper import published
from mpr.paper.methods import PENALTIES, SIX
from mpr.paper.simulation.design import COVARIATES, TRUTH, example
from mpr.paper.simulation.tables import coefficient
from mpr.paper.table import Table
from mpr.plot import style
from mpr.selection.criteria import ZERO
from mpr.selection.demonstration import iterates, penalty_value, smoothed_absolute
from mpr.selection.penalised import Penalised
from mpr.selection.problem import Problem
from mpr.selection.tuner import tune

#: The two iterations are compared on a LASSO with this lambda, which drops some of the design's noise but not all.
LAMBDA = 0.02
#: An iteration has converged once no element of its penalised score is larger than this.
SMALL_SCORE = 1e-4
#: The sizes below which a coefficient might have been counted as dropped.
THRESHOLDS = (1e-4, 5e-4, 1e-3, 5e-3)


def why_shape_matters(changing: Result, constant: Result) -> Figure:
    """Two fits of the covariate `frail` to times in months: with a shape for each group, and with one for both."""
    figure, (left, right) = style.panels(1, 2, height=2.4)
    months = np.linspace(0.1, 12, 200)
    frail = {"frail": [True]}
    others = {"frail": [False]}
    for index, (label, group) in enumerate({"others": others, "frail": frail}.items()):
        left.plot(months, changing.predict_hazard(group, months)["estimate"], label=label, **style.line(index))
    ratio = changing.hazard_ratio(frail, others, months)
    right.fill_between(months, ratio["lower"], ratio["upper"], color="black", alpha=0.1, linewidth=0)
    right.plot(months, ratio["estimate"], color="black", label="a shape each")
    right.plot(months, constant.hazard_ratio(frail, others, months)["estimate"], label="one shape", **style.line(3))
    left.set(ylabel="Hazard of death", ylim=(0, None))
    right.set(ylabel="Hazard ratio", ylim=(0, 8), yticks=range(1, 8, 2))
    for ax in (left, right):
        ax.set(xlabel="Months", xticks=range(0, 13, 3))
        style.legend(ax, loc="upper right", reverse=ax is left)
    return figure


def against_the_truth(fits: Mapping[str, Result]) -> Figure:
    """Fits to the paper's design, beside its true coefficients. A covariate added to it is shown only if kept."""
    summaries = {name: fit.summary() for name, fit in fits.items()}
    kept = pd.concat(summaries.values()).query("selected").index.get_level_values("term")
    shown = {*COVARIATES, *kept}
    summaries = {name: rows[rows.index.isin(shown, level="term")] for name, rows in summaries.items()}
    figure, axes = style.panels(1, 2, height=1 + 0.27 * len(shown), sharey=True)
    for component, truth, ax in zip(COMPONENTS, TRUTH, axes, strict=True):
        plot.forest(summaries, component=component, ax=ax)
        ax.legend().remove()  # the two panels share one, below
        ax.plot(truth[1:], range(len(COVARIATES)), "|", color="black", markersize=16, label="truth", zorder=1.5)
    style.legend_below(figure, len(fits) + 1)
    return figure


def columns_and_terms(by_column: Sequence[Result], by_term: Sequence[Result]) -> Figure:
    """The scale coefficients of one factor, along two paths of fits."""
    figure, axes = style.panels(1, 2, height=3, sharey=True)
    for fits, title, ax in zip((by_column, by_term), ("By column", "By term"), axes, strict=True):
        path = pd.DataFrame({fit.lam[0]: fit.coef["scale"].drop("Intercept") for fit in fits})
        for index, (term, values) in enumerate(path.iterrows()):
            level = term.partition("[T.")[2].removesuffix("]")
            ax.plot(values, label=level, **style.line(index))
        ax.set(title=title, xlabel="λ")
    axes[0].set_ylabel("Coefficient")
    style.legend_below(figure, len(path))
    return figure


def degrees_of_freedom(lams: np.ndarray, trace: Sequence[float], simple: np.ndarray) -> Figure:
    figure, ax = style.panels(height=2.6)
    ax.plot(lams, trace, linestyle="none", label="the full trace", zorder=3, **style.point(0))
    ax.plot(lams, simple, label="the simple case", **style.line(1))
    ax.set(xlabel="λ", ylabel="Degrees of freedom")
    style.legend(ax, loc="lower left")
    return figure


def scale_and_shape() -> Figure:
    figure, (left, right) = style.panels(1, 2, height=3, sharey=True)
    t = np.linspace(0.03, 3, 200)

    def hazard(tau: float, gamma: float) -> np.ndarray:
        return tau * gamma * t ** (gamma - 1)

    for index, tau in enumerate((0.5, 1, 1.5)):
        left.plot(t, hazard(tau, 1.5), label=f"τ = {tau:g}", **style.line(index))
    for index, gamma in enumerate((0.6, 1, 1.8)):
        right.plot(t, hazard(1, gamma), label=f"γ = {gamma:g}", **style.line(index))
    left.set(title="Three scales, γ = 1.5", xlabel="Time", ylabel="Hazard", ylim=(0, 5))
    right.set(title="Three shapes, τ = 1", xlabel="Time")
    for ax in (left, right):
        style.legend(ax, loc="upper left")
    return figure


def penalties() -> Figure:
    figure, (wide, close) = style.panels(1, 2, height=3.2)
    theta = np.linspace(-5, 5, 401)
    curves = {
        "LASSO": ("lasso", 1),
        "SCAD": ("scad", 1),
        "ALASSO, MLE 0.5": ("alasso", 2),
        "ALASSO, MLE 4": ("alasso", 0.25),
    }
    for index, (label, (name, lam)) in enumerate(curves.items()):
        wide.plot(theta, penalty_value(name, np.abs(theta), lam), label=label, **style.line(index))
    wide.set(xlabel="θ", ylabel="Penalty at λ = 1", ylim=(0, 5))
    x = np.linspace(-5e-4, 5e-4, 201)
    close.plot(1e4 * x, 1e4 * np.abs(x), color=style.GREY, linestyle=":", label="|θ|")
    close.plot(1e4 * x, 1e4 * smoothed_absolute(x), color="black", label=r"$|\theta|_\varepsilon$")
    close.set(xlabel="θ / ε", ylabel="Value / ε")
    style.legend(close, loc="upper center")
    style.legend_below(figure, 2)
    return figure


def _problem(data: pd.DataFrame) -> Problem:
    return prepare(data, "time", "event", standardize=False).problem


def _both_iterations(data: pd.DataFrame, steps: int) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    problem = _problem(data)
    return {
        "as printed": iterates(problem, LAMBDA, steps, as_printed=True),
        "safeguarded": iterates(problem, LAMBDA, steps, as_printed=False),
    }


def newton() -> Figure:
    runs = _both_iterations(example(), 20)
    printed, _ = runs["as printed"]
    jumpiest = int(np.abs(printed[-1] - printed[-2]).argmax())
    figure, (left, right) = style.panels(1, 2, height=3.2)
    for index, (label, (thetas, scores)) in enumerate(reversed(runs.items())):
        left.plot(thetas[:, jumpiest], label=label, **style.line(index) | style.point(index))
        right.semilogy(scores, **style.line(index) | style.point(index))
    component, number = divmod(jumpiest, TRUTH.shape[1])
    left.set(xlabel="Step", ylabel=coefficient(COMPONENTS[component], number), xticks=range(0, 21, 5))
    right.set(xlabel="Step", ylabel="Largest score", xticks=range(0, 21, 5))
    style.legend_below(figure, 2)
    return figure


def newton_table(data_sets: int = 20, steps: int = 100) -> Table:
    rows = {}
    for n in (100, 1000):
        runs = [_both_iterations(example(n, replicate=replicate), steps) for replicate in range(data_sets)]
        for name in runs[0]:
            is_small = [scores < SMALL_SCORE for _, scores in (run[name] for run in runs)]
            reached = [int(by_step.argmax()) for by_step in is_small if by_step.any()]
            rows[n, name] = {
                "converged": f"{len(reached)} of {data_sets}",
                "mean steps": np.mean(reached) if reached else np.nan,
            }
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["n", "iteration"])
    note = f"Synthetic data; LASSO, λ = {LAMBDA}. Converged: a score under {SMALL_SCORE:g} within {steps} steps."
    return Table.of("newton", "The two iterations, started from the MLE", frame, ".1f", note=note)


def seed_table(seeds: int = 10) -> Table:
    """How much the tuner's answer owes to its seed."""
    data = example(500)
    rows = {}
    for method in SIX:
        fits = [api.select(data, time="time", event="event", **method._asdict(), seed=seed) for seed in range(seeds)]
        bics = [fit.bic for fit in fits]
        rows[method.title] = {
            "least BIC": min(bics),
            "greatest BIC": max(bics),
            "different models": str(len({tuple(fit.coef != 0) for fit in fits})),
        }
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")
    return Table.of("seeds", f"One synthetic data set (n = 500), tuned with {seeds} seeds", frame, ".2f")


def threshold_table(data_sets: int = 100) -> Table:
    """Table 1's count of correct zeros at n = 500, had the threshold for zero been another."""
    theirs = published.read("selection").query("table == 1 and n == 500 and tuning == 'single'")
    rows = {}
    for penalty in PENALTIES:
        sizes = []
        for replicate in range(data_sets):
            penalised = Penalised(_problem(example(500, replicate=replicate)), penalty)
            best = tune(penalised, separate=False, seed=0, on_fits=lambda fits: None)
            _, theta = penalised.scan(np.array([best.lam]))  # before anything is rounded to zero
            sizes.append(np.abs(theta[0, TRUTH.ravel() == 0]))
        counts = {f"{limit:g}": (np.array(sizes) < limit).sum(axis=1).mean() for limit in THRESHOLDS}
        rows[penalty.upper()] = counts | {"published": theirs.loc[theirs["penalty"] == penalty, "C"].sum()}
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("penalty")
    note = f"{data_sets} synthetic data sets as written; n = 500, one λ, both components. We use {ZERO:g}."
    return Table.of("thresholds", "Noise coefficients dropped, by the threshold for zero", frame, ".1f", note=note)
