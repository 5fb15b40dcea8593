"""Does the method carry over to other distributions?"""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mpr.model import api
from mpr.model.result import Result
from mpr.paper.beyond import scores
from mpr.paper.lung.analysis import Analysis
from mpr.paper.methods import DEFAULT
from mpr.paper.settings import Settings
from mpr.paper.simulation import claims
from mpr.paper.simulation.design import SIZES, Scenario
from mpr.paper.simulation.study import failures, simulate
from mpr.paper.table import Cell, Table
from mpr.plot import style

FAMILIES = {"weibull": "Weibull", "gompertz": "Gompertz", "loglogistic": "Log-logistic"}
ENOUGH = 0.8  # the probability of the true model at the largest n, for selection to be said to work


class FamilyStudy:
    """Two-λ ALASSO on synthetic data from each family, with the paper's coefficients and 25% censoring."""

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings or Settings.from_environment()
        scenarios = [Scenario(n=n, family=family) for family, n in product(FAMILIES, SIZES)]
        self.results = simulate(scenarios, (DEFAULT,), self.settings, "Other families")

    def true_model(self, family: str, n: int = SIZES[-1]) -> float:
        return scores.true_model(self.results[Scenario(n=n, family=family), DEFAULT]).value

    def error(self) -> float:
        """The largest Monte Carlo error of `true_model` at the largest n."""
        return max(scores.true_model(self.results[Scenario(family=name), DEFAULT]).mc_se for name in FAMILIES)

    def verdict(self) -> str:
        """On Section 6's claim that the method applies to other models."""
        return claims.judge(pd.Series([self.true_model(name) >= ENOUGH for name in FAMILIES if name != "weibull"]))[0]

    def sentence(self) -> str:
        return (
            f"The claim that the method carries over to other distributions {self.verdict()}. We ask for the true "
            f"model in {ENOUGH:.0%} of synthetic data sets at n = {SIZES[-1]}, and ALASSO finds it in "
            f"{self.true_model('gompertz'):.1%} for the Gompertz and {self.true_model('loglogistic'):.1%} for the "
            f"log-logistic. Each share has a Monte Carlo error of about {100 * self.error():.0f} points."
        )

    def figure(self) -> Figure:
        figure, ax = style.panels(height=3)
        for index, (family, title) in enumerate(FAMILIES.items()):
            value, error = np.transpose(
                [scores.true_model(self.results[Scenario(n=n, family=family), DEFAULT]) for n in SIZES]
            )
            apart = np.add(SIZES, 10 * (index - 1))  # so that the bars do not hide each other
            ax.errorbar(apart, value, 2 * error, label=title, **style.point(index) | style.line(index))
        ax.set(xticks=SIZES, xlabel="People", ylabel="Probability of the true model", ylim=(-0.03, 1.03))
        style.legend(ax, loc="lower right")
        return figure

    def table(self) -> Table:
        rows = {
            (FAMILIES[scenario.family], scenario.n): {
                "true model": scores.true_model(outcomes).value,
                "MSE": scores.squared_error(outcomes).value,
                "coverage": scores.coverage(outcomes).value,
                "coverage after refit": scores.coverage(scores.refitted(outcomes)).value,
            }
            for (scenario, _), outcomes in self.results.items()
        }
        frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["family", "n"])
        note = f"Synthetic data, {self.settings.size}. {failures(self.results)}"
        return Table.of("families", "Two-λ ALASSO in each family", frame, ".3f", note=note)


# The rest is kept only because the first release's chapters call it.


def bic_by_family(analysis: Analysis) -> pd.DataFrame:
    methods: dict[str, Callable[..., Result]] = {"no penalty": api.fit, "ALASSO": api.select, "stepwise": api.stepwise}
    return pd.DataFrame(
        [[fit(analysis.data, **analysis.model, family=family).bic for family in FAMILIES] for fit in methods.values()],
        list(methods),
        list(FAMILIES.values()),
    )


def best_families(analysis: Analysis) -> str:
    best = bic_by_family(analysis).idxmin(axis=1)
    if best.nunique() == 1:
        return f"For the {analysis.title}, the {best.iloc[0]} has the least BIC however the covariates are chosen."
    each = ", ".join(f"{family} ({fit})" for fit, family in best.items())
    return f"For the {analysis.title}, the best family depends on how the covariates are chosen: {each}."


def cohort_table(analyses: Sequence[Analysis]) -> Table:
    frame = pd.concat({analysis.title: bic_by_family(analysis) for analysis in analyses}, names=["cohort", "fit"])
    marked = frame.apply(lambda row: row.map(lambda value: Cell(f"{value:.1f}", bold=value == row.min())), axis=1)
    return Table.of("family_bic", "BIC on the real cohorts", marked, note="The least in each row is bold.")
