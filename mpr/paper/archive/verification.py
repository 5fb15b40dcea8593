"""`mpr verify`: recompute the paper's tables, or a sample of what lies behind them, and compare with the archive."""

import random
from collections.abc import Sequence

import pandas as pd

from mpr.paper import published
from mpr.paper.archive import comparison, files, streams
from mpr.paper.archive.comparison import Difference, Outcome
from mpr.paper.archive.files import Archive
from mpr.paper.archive.report import Report
from mpr.paper.lung import tables as lung_tables
from mpr.paper.lung.analysis import Analysis, stand_in
from mpr.paper.methods import SIX
from mpr.paper.running import runner
from mpr.paper.settings import Settings
from mpr.paper.simulation import rows, tables
from mpr.paper.simulation.replicates import Batch, method_outcomes, run_batch
from mpr.paper.simulation.study import BATCH, SCENARIOS, Study
from mpr.paper.table import Table

SAMPLE = 50  # replicates of each scenario, which take under a minute on two cores


def verify(seed: int | None) -> Report:
    """Recompute the sample of replicates that this seed picks or, with no seed, all of them. No cache is used."""
    archive = files.read(files.FOLDER)
    lung = stand_in()
    lung.tuned  # noqa: B018 (the kernel is compiled once, before the workers need it)
    return compare(archive, _recompute(archive, batches(archive, seed)), lung)


def of_build(settings: Settings | None = None) -> Table | str:
    """The same comparison for a build of the book, whose study is in its cache, or why there can be none."""
    settings = settings or Settings.from_environment()
    archive = files.read(files.FOLDER)
    reasons = []
    if settings.seed != archive.settings.seed:
        reasons.append(f"its seed is {settings.seed}, not {archive.settings.seed}")
    if settings.replicates != archive.settings.replicates:
        reasons.append(f"it has {settings.replicates} replicates, not {archive.settings.replicates}")
    if settings.lung_data:
        reasons.append("it uses the real lung-cancer records")
    if reasons:
        return f"This build is not comparable with the archived run: {'; '.join(reasons)}."
    return compare(archive, rows.frame(Study(settings).results), stand_in()).table()


def batches(archive: Archive, seed: int | None) -> list[Batch]:
    """Every method, on replicates of every scenario. The seed picks them, and is not the seed of their data."""
    every = range(archive.settings.replicates)
    picker = random.Random(seed)
    chosen: list[Sequence[int]] = [every if seed is None else sorted(picker.sample(every, SAMPLE)) for _ in SCENARIOS]
    # Scenarios take turns, so that the estimate of the time remaining is right from the start.
    return [
        Batch(archive.settings.seed, scenario, SIX, replicates[first : first + BATCH])
        for first in range(0, len(chosen[0]), BATCH)
        for scenario, replicates in zip(SCENARIOS, chosen, strict=True)
    ]


def _recompute(archive: Archive, tasks: list[Batch]) -> pd.DataFrame:
    parts = []
    for batch, arrays in zip(tasks, runner.run_afresh(run_batch, tasks, archive.settings, "Replicates"), strict=True):
        for column, method in enumerate(batch.methods):
            parts.append(rows.rows(batch.scenario, method, method_outcomes([arrays], column), batch.replicates))
    return pd.concat(parts, ignore_index=True)


def compare(archive: Archive, rerun: pd.DataFrame, lung: Analysis) -> Report:
    """`rerun` has some or all of the rows of the archived replicates."""
    by_analysis = comparison.of_replicates(archive.replicates, rerun)
    differences: dict[int, list[Difference]] = {number: [] for number in files.TABLES}
    for number, cells in published.cells().groupby("table"):
        differences[number] += _behind(cells, by_analysis)
    for number, found in _not_following(archive).items():
        differences[number] += found
    for number in files.LUNG_TABLES:
        table = lung_tables.selection_table(lung) if number == 4 else lung_tables.coefficient_table(lung, number)
        differences[number] += comparison.of_table(archive.tables[number], files.table(table.csv), "in the rerun")
    return Report(archive, len(rerun), differences, streams.changed(archive.random_streams))


def _behind(cells: pd.DataFrame, by_analysis: pd.Series) -> list[Difference]:
    """The differences in the analyses that these cells of the simulation summarise."""
    keys = by_analysis.index.to_frame()
    return list(by_analysis[keys["censoring"].isin(cells["censoring"]) & keys["penalty"].isin(cells["penalty"])])


def _not_following(archive: Archive) -> dict[int, list[Difference]]:
    """Where the archived tables of the simulation are not what the archived replicates give."""
    study = Study(archive.settings, rows.results(archive.replicates))
    differences = {}
    for table in tables.all_tables(study):
        number = int(table.name.removeprefix("table_"))
        found = comparison.of_table(archive.tables[number], files.table(table.csv), "from the archived replicates")
        # The replicates were rounded when they were stored, which says nothing about the rerun.
        differences[number] = [one for one in found if one.outcome == Outcome.DIFFERENT]
    return differences
