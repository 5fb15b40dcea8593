"""What a factor with many rare levels costs in the shape, and how the time grows with the rows. Data are synthetic."""

import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import mpr
from benchmarks.timing import cores
from mpr.paper import measured

MANY_LEVELS = Path(__file__).parents[1] / "tests/cases/many_levels.csv"
MODEL = {"time": "days", "event": "failed", "progress": False}
WITHOUT_THE_FACTOR = "heat + a + b + c"
SETTINGS = {"the paper's method": {}, 'aim="explain"': {"aim": "explain"}, 'aim="predict"': {"aim": "predict"}}


def fleet(rows: int, levels: int = 85) -> pd.DataFrame:
    """Machines of many makes, most of them rare, of which about one in twenty fails. The make acts on the scale."""
    rng = np.random.default_rng(0)
    effect = rng.normal(0, 0.7, levels)
    popularity = np.arange(1, levels + 1) ** -1.5
    make = rng.choice(levels, rows, p=popularity / popularity.sum())
    heat = rng.normal(28, 5, rows).round()
    life = 12_000 * (rng.exponential(size=rows) / np.exp(effect[make] + 0.05 * (heat - 28))) ** (1 / 1.1)
    end = rng.uniform(1, 1500, rows)
    outcome = {"days": np.ceil(np.minimum(life, end)), "failed": life <= end}
    flags = {name: rng.integers(2, size=rows) for name in "abc"}
    return pd.DataFrame(outcome | {"make": [f"make{code:02}" for code in make], "heat": heat} | flags)


def timed(data: pd.DataFrame, **options: object) -> tuple[float, mpr.Result]:
    start = time.process_time()
    result = mpr.select(data, **MODEL, **options)
    return time.process_time() - start, result


def main() -> None:
    tables = {"many_levels.csv": pd.read_csv(MANY_LEVELS), "a small fleet": fleet(5000), "a large fleet": fleet(50_000)}
    rows = []
    with cores(1), warnings.catch_warnings(action="ignore", category=mpr.DataWarning):
        for settings, options in SETTINGS.items():
            timed(fleet(1000, 10), **options)  # keeps imports and compilation out of the times
            for name, data in tables.items():
                seconds, result = timed(data, **options)
                size = {"rows": len(data), "levels": data["make"].nunique(), "events": result.n_events}
                times = {"seconds": seconds, "scale_only": timed(data, **options, shape=WITHOUT_THE_FACTOR)[0]}
                rows.append({"data": name, "settings": settings} | size | times | {"failed_fits": result.n_failed})
                print(rows[-1], flush=True)
    measured.write("rare_levels", pd.DataFrame(rows))
