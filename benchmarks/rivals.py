"""Stepwise selection beside the paper's six methods, on the data sets of its simulation as written."""

import pandas as pd

from mpr.paper import measured
from mpr.paper.beyond.rivals import MEASURES, SCENARIOS, SELECTORS, Rivals
from mpr.paper.simulation.study import Study


def main() -> None:
    rivals = Rivals(Study())
    rows = []
    for scenario in SCENARIOS:
        for method in SELECTORS:
            outcomes = rivals.results[scenario, method]
            values = {title: score(outcomes).value for title, (score, *_) in MEASURES.items()}
            del values["Milliseconds"]  # the simulation runs side by side; the benchmark `explain` has times
            if (scenario, method) in rivals.resampled:
                values["Same model from a resample"] = (rivals.changes(method, scenario.n) == 0).mean()
            labels = {"censoring": scenario.censoring, "n": scenario.n, "method": method.title}
            labels["data_sets"] = len(outcomes.error)
            rows += [labels | {"measure": title, "value": value} for title, value in values.items()]
    measured.write("rivals", pd.DataFrame(rows))
