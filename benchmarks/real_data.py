"""The paper's method and the aim to explain, on public data sets with only the time and the event named."""

import time
import warnings

import pandas as pd
from tqdm import tqdm

import mpr
from benchmarks import cohorts
from benchmarks.real_data_sets import DATA_SETS
from benchmarks.timing import cores
from mpr.paper import measured

SETTINGS = {"default": {}, "explain": {"aim": "explain", "progress": False}}
#: The other unit of time is this many times longer.
DAYS_IN_A_YEAR = 365.25


def attempt(data: pd.DataFrame, **model: object) -> tuple[mpr.Result | None, str]:
    """The result, or why it was refused. Any other error is a crash, and stops the benchmark."""
    try:
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", mpr.DataWarning)
            return mpr.select(data, **model), ""
    except (mpr.DataError, mpr.ConvergenceError) as error:
        return None, str(error)


def kept(result: mpr.Result | None) -> str:
    slopes = result.coef.drop("Intercept", level="term") if result else pd.Series()
    return "; ".join(f"{component} {term}" for component, term in slopes.index[slopes != 0])


def one(data: pd.DataFrame, times: str | tuple[str, str], event: str | None, settings: dict) -> dict[str, object]:
    start = time.process_time()
    result, refusal = attempt(data, time=times, event=event, **settings)
    seconds = time.process_time() - start
    if not result:
        return {"seconds": seconds, "refusal": refusal}
    columns = [times] if isinstance(times, str) else list(times)
    rescaled = data.assign(**{name: data[name] / DAYS_IN_A_YEAR for name in columns})
    other, _ = attempt(rescaled, time=times, event=event, **settings)
    size = {"n": result.n, "events": result.n_events, "coefficients": len(result.coef)}
    return size | {"seconds": seconds, "unit_matters": kept(other) != kept(result), "kept": kept(result)}


def main() -> None:
    listed = [(package, name, *outcome) for package, sets in DATA_SETS.items() for name, outcome in sets.items()]
    rows = []
    with cores(1):
        mpr.select(mpr.load("veteran"), time="months", event="status", scale="karno", shape="1")  # compiles
        for package, name, times, event in tqdm(listed, "Data sets"):
            data = cohorts.load(package, name)
            for label, settings in SETTINGS.items():
                rows.append({"package": package, "name": name, "settings": label} | one(data, times, event, settings))
    table = pd.DataFrame(rows)
    print(table.groupby("settings").agg(models=("n", "count"), of=("name", "size"), slowest=("seconds", "max")))
    measured.write("real_data", table, libraries=["scikit-survival", "lifelines"])
