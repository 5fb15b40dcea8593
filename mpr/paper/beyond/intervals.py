"""Can the intervals be mended by refitting the selected model without its penalty?"""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mpr.cohort.cohort import COMPONENTS
from mpr.paper.beyond import scores
from mpr.paper.beyond.rivals import SCENARIOS, Rivals
from mpr.paper.methods import DEFAULT, ORACLE, SIX, STEPWISE, Method
from mpr.paper.simulation.design import CENSORING, SIZES, Scenario
from mpr.paper.simulation.replicates import Outcomes
from mpr.paper.simulation.study import failures
from mpr.paper.simulation.tables import coefficient
from mpr.paper.table import Table
from mpr.plot import style

#: A procedure is a method, and whether it is refitted.
Procedure = tuple[Method, bool]
PROCEDURES = [*product(SIX, (False, True)), (STEPWISE, False), (ORACLE, False)]
ADEQUATE = 0.9


def outcomes(rivals: Rivals, scenario: Scenario, procedure: Procedure) -> Outcomes:
    found = rivals.results[scenario, procedure[0]]
    return scores.refitted(found) if procedure[1] else found


def coverage(rivals: Rivals, n: int, method: Method, refit: bool = False) -> float:
    """Averaged over the true effects and both levels of censoring."""
    each = (outcomes(rivals, Scenario("written", censoring, n), (method, refit)) for censoring in CENSORING)
    return float(np.mean([scores.coverage(found).value for found in each]))


def table(rivals: Rivals) -> Table:
    def cell(found: Outcomes) -> str:
        return f"{scores.coverage(found).value:.2f} ({scores.lowest_coverage(found).value:.2f})"

    frame = pd.DataFrame(
        [[cell(outcomes(rivals, scenario, procedure)) for scenario in SCENARIOS] for procedure in PROCEDURES],
        pd.MultiIndex.from_tuples(
            [(m.title, "refitted" if refit else "as is") for m, refit in PROCEDURES], names=["method", "fit"]
        ),
        pd.MultiIndex.from_tuples([(f"{s.censoring:.0%} censored", f"n = {s.n}") for s in SCENARIOS]),
    )
    refits = {(s, m): outcomes(rivals, s, (m, True)) for s, m in product(SCENARIOS, SIX)}
    note = f"Synthetic data, {rivals.settings.size}. Refits: {failures(refits).lower()}"
    return Table.of(
        "refit", "Coverage of 95% intervals: the mean over the true effects (and the lowest)", frame, note=note
    )


def advice_table(rivals: Rivals) -> Table:
    """For each n, what the numbers recommend among the three procedures that a user is likely to weigh."""
    candidates = {"ALASSO": (DEFAULT, False), "ALASSO, then refit": (DEFAULT, True), "stepwise": (STEPWISE, False)}
    rows = {}
    for n in SIZES:
        covered = {name: coverage(rivals, n, *procedure) for name, procedure in candidates.items()}
        enough = [name for name, value in covered.items() if value >= ADEQUATE]
        rows[n] = {name: f"{value:.2f}" for name, value in covered.items()} | {
            "oracle": f"{coverage(rivals, n, ORACLE):.2f}",
            "advice": f"Usable: {'; '.join(enough)}." if enough else "None of these is usable.",
        }
    note = (
        f"Synthetic data, {rivals.settings.size}. Mean coverage over both levels of censoring. Usable means at least "
        f"{ADEQUATE}."
    )
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("n")
    return Table.of("advice", "Which intervals can be reported without a bootstrap", frame, note=note, prose=True)


def figure(rivals: Rivals) -> Figure:
    """Each true effect's coverage at 25% censoring."""
    shown = {"ALASSO, two λ": (DEFAULT, False), "refitted": (DEFAULT, True), "oracle": (ORACLE, False)}
    names = [coefficient(COMPONENTS[component], index) for component, index in np.argwhere(scores.TRUE_EFFECTS)]
    picture, axes = style.panels(1, len(SIZES), height=3.4, sharey=True)
    for n, ax in zip(SIZES, axes, strict=True):
        for index, (label, procedure) in enumerate(shown.items()):
            covered = scores.covered(outcomes(rivals, Scenario(n=n), procedure)).mean(axis=0)
            ax.plot(
                np.arange(len(names)) + 0.2 * (index - 1), covered, linestyle="none", label=label, **style.point(index)
            )
        ax.axhline(0.95, color=style.GREY, linewidth=0.8)
        ax.set_xticks(range(len(names)), names)
        ax.set_title(f"n = {n}", fontsize=10)
    axes[0].set_ylabel("Coverage of 95% intervals")
    style.legend_below(picture, len(shown))
    return picture
