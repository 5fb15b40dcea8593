"""The whole study: its scenarios, run or read from the cache, and set against the published cells."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mpr.cohort.cohort import COMPONENTS
from mpr.paper import published
from mpr.paper.methods import SIX, Method
from mpr.paper.running import runner
from mpr.paper.running.cache import Arrays
from mpr.paper.settings import Settings
from mpr.paper.simulation import agreement, metrics
from mpr.paper.simulation.design import CENSORING, DESIGNS, SIZES, Scenario
from mpr.paper.simulation.replicates import Batch, Outcomes, method_outcomes, run_batch

BATCH = 10  # replicates: about a second's work, which is all that a killed run loses
SCENARIOS = [Scenario(*keys) for keys in product(DESIGNS, CENSORING, SIZES)]
Results = dict[tuple[Scenario, Method], Outcomes]


def simulate(
    scenarios: Sequence[Scenario],
    methods: tuple[Any, ...],
    settings: Settings,
    title: str,
    bootstrap: bool = False,
    work: Callable[[Any], Arrays] = run_batch,
    task: Callable[[Batch], Any] = lambda batch: batch,
) -> dict[tuple[Scenario, Any], Outcomes]:
    """Each method on each scenario. Studies with the same seed and scenario see the same data sets.

    A study whose methods are not the package's brings its own `work`, which is given the `task` of each batch.
    """
    spans = [range(first, min(first + BATCH, settings.replicates)) for first in range(0, settings.replicates, BATCH)]
    # Scenarios take turns, so that the estimate of the time remaining is right from the start.
    batches = [Batch(settings.seed, scenario, methods, span, bootstrap) for span in spans for scenario in scenarios]
    finished = runner.run(work, [*map(task, batches)], settings, title)
    results = {}
    for first, scenario in enumerate(scenarios):
        its_batches = finished[first :: len(scenarios)]
        for column, method in enumerate(methods):
            results[scenario, method] = method_outcomes(its_batches, column)
    return results


def compare(cells: pd.DataFrame, results: Results) -> pd.DataFrame:
    """These published cells, each under its `design`, with our `value`, its `mc_se` and whether it `agrees`."""

    @cache
    def measures(scenario: Scenario, method: Method, component: int, index: int | None) -> tuple[dict, int]:
        outcomes = results[scenario, method].succeeded()
        if index is None:
            found = metrics.selection(outcomes, component, DESIGNS[scenario.design].intercept_in_mse)
        else:
            found = metrics.inference(outcomes, component, index)
        return found, len(outcomes.error)

    cells = cells[["design", *published.CELL, "published"]].copy()
    rows = []
    for design, _, censoring, n, penalty, tuning, component, index, metric, _ in cells.itertuples(index=False):
        found, count = measures(
            Scenario(design, censoring, n),
            Method(penalty, tuning),
            COMPONENTS.index(component),
            None if pd.isna(index) else index,
        )
        rows.append((*found[metric], count))
    cells[["value", "mc_se", "replicates"]] = rows
    return cells.assign(agrees=agreement.agrees(cells)).drop(columns="replicates")


def failures(results: Results) -> str:
    """A sentence for the foot of a table."""
    failed = sum(int((outcomes.error != "").sum()) for outcomes in results.values())
    total = sum(len(outcomes.error) for outcomes in results.values())
    return (
        f"{failed} of {total:,} analyses failed, and are left out." if failed else f"All {total:,} analyses succeeded."
    )


class Study:
    """Both designs, all six methods. Unless it is given the results, making one runs whatever the cache lacks."""

    def __init__(self, settings: Settings | None = None, results: Results | None = None) -> None:
        self.settings = settings or Settings.from_environment()
        self.results = results or simulate(SCENARIOS, SIX, self.settings, "Simulation")

    @cached_property
    def cells(self) -> pd.DataFrame:
        """One row for each design and published cell: its keys, `published`, `value`, `mc_se` and `agrees`."""
        cells = pd.merge(pd.DataFrame({"design": list(DESIGNS)}), published.cells(), how="cross")
        return compare(cells, self.results)

    @cached_property
    def times(self) -> pd.DataFrame:
        """Table 2's published `minutes`, and our mean `seconds` under each design."""
        times = pd.merge(pd.DataFrame({"design": list(DESIGNS)}), published.read("timing"), how="cross")
        seconds = []
        for row in times.itertuples():
            outcomes = self.results[Scenario(row.design, row.censoring, row.n), Method(row.penalty, row.tuning)]
            seconds.append(metrics.mean(outcomes.succeeded().seconds).value)
        return times.assign(seconds=seconds)

    @property
    def selections(self) -> int:
        return sum(len(outcomes.error) for outcomes in self.results.values())

    @property
    def minutes(self) -> float:
        """The time spent in all the selections, summed over workers."""
        return sum(np.nansum(outcomes.seconds) for outcomes in self.results.values()) / 60

    def agreement(self, design: str) -> float:
        return self.cells.loc[self.cells["design"] == design, "agrees"].mean()

    def cell(self, **keys: object) -> pd.Series:
        """The one row of `cells` with these keys."""
        (row,) = self.cells.index[(self.cells[list(keys)] == pd.Series(keys)).fillna(False).all(axis=1)]
        return self.cells.loc[row]

    def require_agreement(self) -> None:
        """Kept only for old releases' chapters. Raise if a full study agrees with the paper less than it should."""
        if not self.settings.is_quick:
            agreement.require(self.cells)
