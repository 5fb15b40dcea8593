"""The six penalised methods beside stepwise selection and the oracle, on the same data sets."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mpr.paper.beyond import scores
from mpr.paper.methods import DEFAULT, ORACLE, SIX, STEPWISE, Method
from mpr.paper.simulation import metrics
from mpr.paper.simulation.design import CENSORING, SIZES, Scenario
from mpr.paper.simulation.replicates import Outcomes
from mpr.paper.simulation.study import Results, Study, failures, simulate
from mpr.paper.table import Cell, Table
from mpr.plot import style

SELECTORS = (*SIX, STEPWISE)
SCENARIOS = [Scenario("written", censoring, n) for censoring, n in product(CENSORING, SIZES)]
Score = Callable[[Outcomes], metrics.Measure]
#: Each measure's score, its format, and whether more is better.
MEASURES: dict[str, tuple[Score, str, bool]] = {
    "True model, in both components": (scores.true_model, ".2f", True),
    "MSE, scale plus shape": (scores.squared_error, ".3f", False),
    "Coverage, averaged over the true effects": (scores.coverage, ".2f", True),
    "Milliseconds": (lambda outcomes: metrics.mean(1000 * outcomes.succeeded().seconds), ".0f", False),
}


class Rivals:
    def __init__(self, study: Study) -> None:
        self.settings = study.settings
        self.results: Results = {key: study.results[key] for key in product(SCENARIOS, SIX)}
        self.results |= simulate(SCENARIOS, (STEPWISE, ORACLE), self.settings, "Stepwise and oracle")

    def score(self, score: Score, method: Method, n: int, censoring: float = 0.25) -> float:
        return score(self.results[Scenario("written", censoring, n), method]).value

    def wins(self, score: Score, more_is_better: bool = True) -> int:
        """In how many scenarios stepwise beats all six penalised methods."""
        sign = 1 if more_is_better else -1
        return sum(
            max(SELECTORS, key=lambda method: sign * score(self.results[scenario, method]).value) == STEPWISE
            for scenario in SCENARIOS
        )

    def table(self) -> Table:
        blocks = {}
        for title, (score, spec, more_is_better) in MEASURES.items():
            values = pd.DataFrame(
                {
                    (f"{s.censoring:.0%} censored", f"n = {s.n}"): {
                        m.title: score(self.results[s, m]).value for m in SELECTORS
                    }
                    for s in SCENARIOS
                }
            )
            blocks[title] = marked(values, spec, more_is_better)
        note = f"Synthetic data, {self.settings.size}. The best in each column is bold. {failures(self.results)}"
        frame = pd.concat(blocks, names=["measure", "method"])
        return Table.of(
            "stepwise", "Stepwise selection beside the six penalised methods", frame, note=note, sections=True
        )

    @cached_property
    def resampled(self) -> Results:
        """One bootstrap resample of each of the first half of the data sets with 25% censoring."""
        half = replace(self.settings, replicates=max(2, self.settings.replicates // 2))
        return simulate(SCENARIOS[: len(SIZES)], SELECTORS, half, "Bootstrap resamples", bootstrap=True)

    def changes(self, method: Method, n: int) -> np.ndarray:
        """For each data set, how many coefficients are selected in it or in its resample, but not in both."""
        again = self.resampled[Scenario(n=n), method].estimate
        first = self.results[Scenario(n=n), method].estimate[: len(again)]
        return ((first == 0) != (again == 0)).sum(axis=(1, 2))[~np.isnan(first + again).any(axis=(1, 2))]

    def stability_table(self) -> Table:
        def block(summary: Callable[[np.ndarray], float], more_is_better: bool) -> pd.DataFrame:
            values = {f"n = {n}": {m.title: summary(self.changes(m, n)) for m in SELECTORS} for n in SIZES}
            return marked(pd.DataFrame(values), ".2f", more_is_better)

        blocks = {
            "same model": block(lambda changes: metrics.mean(changes == 0).value, True),
            "coefficients that change status": block(lambda changes: metrics.mean(changes).value, False),
        }
        count = len(self.resampled[SCENARIOS[0], STEPWISE].error)
        note = f"Synthetic data, 25% censoring, {count} data sets. The best is bold. {failures(self.resampled)}"
        frame = pd.concat(blocks, axis=1).rename_axis("method")
        return Table.of(
            "stability", "The selection from a data set against that from a resample of it", frame, note=note
        )

    def figure(self) -> Figure:
        figure, axes = style.panels(1, len(CENSORING), height=3.6, sharey=True)
        shown = (DEFAULT, STEPWISE, Method("scad", "separate"), Method("lasso", "separate"))
        for (censoring, ax), (index, method) in product(zip(CENSORING, axes, strict=True), enumerate(shown)):
            value, error = np.transpose(
                [scores.true_model(self.results[Scenario("written", censoring, n), method]) for n in SIZES]
            )
            ax.errorbar(SIZES, value, 2 * error, label=method.title, **style.point(index) | style.line(index))
            ax.set(xticks=SIZES, xlabel="n")
            ax.set_title(f"{censoring:.0%} censored")
        axes[0].set_ylabel("Probability of the true model")
        style.legend_below(figure, 2)
        return figure


def marked(values: pd.DataFrame, spec: str, more_is_better: bool) -> pd.DataFrame:
    def mark(column: pd.Series) -> pd.Series:
        best = format(column.max() if more_is_better else column.min(), spec)
        return column.map(lambda value: Cell(format(value, spec), bold=format(value, spec) == best))

    return values.apply(mark)
