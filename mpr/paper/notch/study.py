"""SCAD's part of the simulation under the inferred design, if the search finds a notch with one probability."""

from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from mpr.paper import published
from mpr.paper.methods import TUNINGS, Method
from mpr.paper.notch import planted
from mpr.paper.notch.replicates import SCENARIOS
from mpr.paper.simulation.replicates import Batch, Outcomes
from mpr.paper.simulation.study import Results, Study, compare, simulate

PROBABILITIES = np.arange(0, 101, 5) / 100
#: The cells that the probability is fitted to. The SEEs have too few printed digits to help.
FITTED_TO = "tuning == 'single' and censoring == 0.25 and metric == 'CP'"


def is_interval(cells: pd.DataFrame) -> pd.Series:
    """The cells that the notches are meant to explain."""
    return cells["metric"].isin(["SEE", "CP"])


def scad_cells() -> pd.DataFrame:
    cells = published.cells()
    return cells[cells["penalty"] == "scad"].assign(design="inferred")


class NotchStudy:
    """It starts from the main study's data sets and lambdas. Making one runs whatever the cache lacks."""

    def __init__(self, study: Study) -> None:
        self.study, self.settings = study, study.settings
        self._either_way = simulate(
            SCENARIOS, planted.METHODS, self.settings, "SCAD's notches", work=planted.run_task, task=self._task
        )

    def _task(self, batch: Batch) -> planted.Task:
        lams = [self.study.results[batch.scenario, Method("scad", tuning)].lam for tuning in TUNINGS]
        return planted.Task(batch, np.stack(lams, axis=1)[batch.replicates].tolist())

    def results(self, probability: float) -> Results:
        """For each data set and lambda, a draw says if the notches are found. All probabilities share the draws."""
        results = {}
        for number, (scenario, tuning) in enumerate(product(SCENARIOS, TUNINGS)):
            shape = self.settings.replicates, 1 if tuning == "single" else 2
            found = np.random.default_rng([self.settings.seed, number]).random(shape) < probability
            chosen = [
                [field[replicate] for field in self._either_way[scenario, tuple(pattern)]]
                for replicate, pattern in enumerate(found.tolist())
            ]
            results[scenario, Method("scad", tuning)] = Outcomes(*map(np.array, zip(*chosen, strict=True)))
        return results

    @cached_property
    def probability(self) -> float:
        """By least squares, on the coverages for one lambda at 25% censoring."""
        cells = scad_cells().query(FITTED_TO, engine="python")
        misfits = [((compare(cells, self.results(p))["value"] - cells["published"]) ** 2).sum() for p in PROBABILITIES]
        return float(PROBABILITIES[np.argmin(misfits)])

    @property
    def correct(self) -> pd.DataFrame:
        """The same cells without notches, from the main study."""
        return self.study.cells.query("design == 'inferred' and penalty == 'scad'")

    @cached_property
    def cells(self) -> pd.DataFrame:
        """All SCAD's cells, with the columns of the main study's."""
        return compare(scad_cells(), self.results(self.probability))
