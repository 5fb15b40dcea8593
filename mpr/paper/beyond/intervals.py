"""Can the intervals be mended by refitting the selected model without its penalty?

The paper's methods come from the study, and their rivals from the benchmark `rival_coverage`. The released chapters
pass a `Rivals` in place of the study, which runs stepwise selection and the oracle itself.
"""

from functools import lru_cache
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mpr.cohort.cohort import COMPONENTS
from mpr.paper import measured
from mpr.paper.beyond import scores
from mpr.paper.beyond.rivals import SCENARIOS, Rivals
from mpr.paper.methods import DEFAULT, ORACLE, SIX, STEPWISE, Method
from mpr.paper.simulation.design import SIZES, Scenario
from mpr.paper.simulation.replicates import Outcomes
from mpr.paper.simulation.study import Study
from mpr.paper.simulation.tables import coefficient
from mpr.paper.table import Table
from mpr.plot import style

#: A procedure is a method, and whether it is refitted.
Procedure = tuple[Method, bool]
Source = Study | Rivals
RIVALS = "rival_coverage"
EXPLAIN = 'aim="explain"'
#: The component and the covariate's number of each true effect.
EFFECTS = [(COMPONENTS[component], int(index)) for component, index in np.argwhere(scores.TRUE_EFFECTS)]
ADEQUATE = 0.9


def outcomes(source: Source, scenario: Scenario, procedure: Procedure) -> Outcomes:
    method, refit = procedure
    found = source.results[scenario, method]
    return scores.refitted(found) if refit else found


def rows(scenario: Scenario, method: str, refit: bool, covered: np.ndarray, data_sets: int) -> pd.DataFrame:
    """A row for each true effect. `covered` has a column for each, and a row for each data set that gave a fit."""
    return pd.DataFrame(
        {
            "method": method,
            "fit": "refitted" if refit else "as is",
            "censoring": scenario.censoring,
            "n": scenario.n,
            "coefficient": [coefficient(*effect) for effect in EFFECTS],
            "coverage": covered.mean(axis=0),
            "data_sets": data_sets,
            "failed": data_sets - len(covered),
        }
    )


@lru_cache(maxsize=1)
def _coverages(source: Source) -> pd.DataFrame:
    procedures = list(product(SIX, (False, True)))
    if isinstance(source, Rivals):
        procedures += [(STEPWISE, False), (ORACLE, False)]
    parts = []
    for (method, refit), scenario in product(procedures, SCENARIOS):
        found = outcomes(source, scenario, (method, refit))
        parts.append(rows(scenario, method.title, refit, scores.covered(found), len(found.error)))
    if not isinstance(source, Rivals):
        parts.append(measured.read(RIVALS))
    return pd.concat(parts, ignore_index=True)


def _of(source: Source, n: int, method: Method | str, refit: bool) -> pd.DataFrame:
    found = _coverages(source)
    title = method if isinstance(method, str) else method.title
    return found[(found["n"] == n) & (found["method"] == title) & ((found["fit"] == "refitted") == refit)]


def coverage(source: Source, n: int, method: Method | str, refit: bool = False) -> float:
    """Averaged over the true effects and both levels of censoring."""
    return float(_of(source, n, method, refit)["coverage"].mean())


def table(source: Source) -> Table:
    found = _coverages(source)
    cells: dict[tuple, dict[tuple, str]] = {}
    for (method, fit, censoring, n), part in found.groupby(["method", "fit", "censoring", "n"], sort=False):
        column = cells.setdefault((f"{censoring:.0%} censored", f"n = {n}"), {})
        column[method, fit] = f"{part['coverage'].mean():.2f} ({part['coverage'].min():.2f})"
    frame = pd.DataFrame(cells).rename_axis(["method", "fit"])
    once = found[found["coefficient"] == found["coefficient"].iloc[0]]
    note = (
        f"Synthetic data, {source.settings.size}. Of {once['data_sets'].sum():,} analyses, {once['failed'].sum()} "
        f"failed and are left out.{_origin(source)}"
    )
    title = "Coverage of 95% intervals: the mean over the true effects (and the lowest)"
    return Table.of("refit", title, frame, note=note)


def _origin(source: Source) -> str:
    if isinstance(source, Rivals):
        return ""
    count = measured.read(RIVALS)["data_sets"].max()
    return f" The unpenalised methods are from a benchmark of {count} replicates. {measured.origin(RIVALS)}"


def advice_table(source: Source) -> Table:
    """For each n, what the numbers recommend among the procedures that a user is likely to weigh."""
    candidates: dict[str, tuple[Method | str, bool]] = {
        "ALASSO": (DEFAULT, False),
        "ALASSO, then refit": (DEFAULT, True),
        "stepwise": (STEPWISE, False),
    }
    if not isinstance(source, Rivals):
        candidates[EXPLAIN] = EXPLAIN, False
    by_size = {}
    for n in SIZES:
        covered = {name: coverage(source, n, *procedure) for name, procedure in candidates.items()}
        enough = [name for name, value in covered.items() if value >= ADEQUATE]
        by_size[n] = {name: f"{value:.2f}" for name, value in covered.items()} | {
            "oracle": f"{coverage(source, n, ORACLE):.2f}",
            "advice": f"Usable: {'; '.join(enough)}." if enough else "None of these is usable.",
        }
    note = (
        f"Synthetic data, {source.settings.size}. Mean coverage over both levels of censoring. Usable means at least "
        f"{ADEQUATE}.{_origin(source)}"
    )
    frame = pd.DataFrame.from_dict(by_size, orient="index").rename_axis("n")
    return Table.of("advice", "Which intervals can be reported without a bootstrap", frame, note=note, prose=True)


def figure(source: Source) -> Figure:
    """Each true effect's coverage at 25% censoring."""
    shown = {"ALASSO, two λ": (DEFAULT, False), "refitted": (DEFAULT, True), "oracle": (ORACLE, False)}
    places = np.arange(len(EFFECTS))
    picture, axes = style.panels(1, len(SIZES), height=3.4, sharey=True)
    for n, ax in zip(SIZES, axes, strict=True):
        for index, (label, procedure) in enumerate(shown.items()):
            covered = _of(source, n, *procedure).query("censoring == 0.25")["coverage"]
            ax.plot(places + 0.2 * (index - 1), covered, linestyle="none", label=label, **style.point(index))
        ax.axhline(0.95, color=style.GREY, linewidth=0.8)
        ax.set_xticks(places, [coefficient(*effect) for effect in EFFECTS])
        ax.set_title(f"n = {n}", fontsize=10)
    axes[0].set_ylabel("Coverage of 95% intervals")
    style.legend_below(picture, len(shown))
    return picture
