"""How many cells would disagree if the paper had run exactly our study, on other random numbers."""

from itertools import permutations

import numpy as np

from mpr.paper.settings import PAPER_REPLICATES
from mpr.paper.simulation import agreement
from mpr.paper.simulation.replicates import Outcomes
from mpr.paper.simulation.study import Study, compare

RESAMPLES = 12


def disagreements(study: Study) -> np.ndarray:
    """The count for each pair of resamples of our replicates, where one of the two is rounded and plays the paper."""
    cells = study.cells[study.cells["design"] == "inferred"]
    rng = np.random.default_rng(study.settings.seed)
    runs = []
    for _ in range(RESAMPLES):
        rows = rng.integers(study.settings.replicates, size=PAPER_REPLICATES)
        results = {key: Outcomes(*(field[rows] for field in found)) for key, found in study.results.items()}
        runs.append(compare(cells, results).assign(replicates=PAPER_REPLICATES))
    pairs = permutations(runs, 2)
    return np.array(
        [(~agreement.agrees(ours.assign(published=paper["value"].round(2)))).sum() for ours, paper in pairs]
    )
