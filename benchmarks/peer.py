"""mpr and lifelines on the same data sets, through their public interfaces."""

import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from lifelines import WeibullAFTFitter

import mpr
from benchmarks.designs import MODEL, widened
from benchmarks.timing import Task, in_new_process, on_each, side_by_side
from mpr.paper.methods import SIX
from mpr.paper.simulation.design import example

DATA_SETS = 9
FIRST_FIT = {
    "mpr": "import mpr; mpr.fit(data, time='time', event='event')",
    "lifelines": "import lifelines; lifelines.WeibullAFTFitter().fit(data, 'time', 'event', ancillary=True)",
}
FIRST_SELECTION = "import mpr; mpr.select(data, time='time', event='event')"


def lifelines(data: pd.DataFrame, **penalty: float) -> None:
    with warnings.catch_warnings(action="ignore"):
        WeibullAFTFitter(**penalty).fit(data, "time", "event", ancillary=True)


def fits_and_selections(covariates: int, rounds: int) -> dict[str, float]:
    """Seconds for each analysis at n = 1000. Covariates beyond the paper's ten are noise."""
    analyses: dict[str, Callable[[pd.DataFrame], object]] = {
        "lifelines": lifelines,
        "lifelines, penalised": partial(lifelines, penalizer=0.02, l1_ratio=1),
        "fit": partial(mpr.fit, **MODEL),
    }
    analyses |= {method.title: partial(mpr.select, **MODEL, **method._asdict()) for method in SIX}
    data_sets = [widened(1000, covariates, replicate) for replicate in range(DATA_SETS)]
    return side_by_side({name: on_each(analysis, data_sets) for name, analysis in analyses.items()}, rounds)


def first_fit() -> dict[str, float]:
    """Seconds to start Python, import, read a file and fit it; and to select with nothing compiled yet."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "synthetic.csv")
        example().to_csv(path, index=False)
        read = f"import pandas; data = pandas.read_csv({str(path)!r}); "
        tasks: dict[str, Task] = {name: partial(in_new_process, "-c", read + code) for name, code in FIRST_FIT.items()}

        def uncompiled() -> None:
            in_new_process("-c", read + FIRST_SELECTION, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder))

        return side_by_side(tasks, rounds=5) | side_by_side({"first ever": uncompiled}, rounds=1)
