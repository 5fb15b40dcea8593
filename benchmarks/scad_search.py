"""SCAD's cells under the inferred design, by finite differences and the paper's search. About a second a data set."""

import numpy as np
import pandas as pd

from mpr.paper import measured
from mpr.paper.methods import TUNINGS, Method
from mpr.paper.notch import evolution
from mpr.paper.notch.replicates import SCENARIOS, in_a_notch
from mpr.paper.notch.study import is_interval, scad_cells
from mpr.paper.settings import Settings
from mpr.paper.simulation.study import compare, simulate


def main() -> None:
    settings = Settings.from_environment()
    found = simulate(SCENARIOS, evolution.METHODS, settings, "Finite differences", work=evolution.run_batch)
    stops = []
    for stop in evolution.STOPS:
        results = {(s, Method("scad", tuning)): found[s, (tuning, stop)] for s in SCENARIOS for tuning in TUNINGS}
        cells = compare(scad_cells(), results)
        intervals = is_interval(cells)
        row = {"generations": stop, "replicates": settings.replicates, "seed": settings.seed}
        for tuning in TUNINGS:
            row[f"disagree_{tuning}"] = (~cells["agrees"] & intervals & (cells["tuning"] == tuning)).sum()
            notched = [in_a_notch(found[scenario, (tuning, stop)].succeeded()) for scenario in SCENARIOS]
            row[f"notched_{tuning}"] = np.concatenate(notched).mean()
        stops.append(row | {"disagree_other": (~cells["agrees"] & ~intervals).sum()})
    measured.write("scad_search", pd.DataFrame(stops), part="stops")
    measured.write("scad_search", cells, part="cells")
