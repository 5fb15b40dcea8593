"""The archive's files, and reading them."""

import gzip
import hashlib
import io
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from mpr.errors import DataError
from mpr.model.datasets import data_path
from mpr.paper.methods import SIX
from mpr.paper.settings import Settings
from mpr.paper.simulation import rows
from mpr.paper.simulation.study import SCENARIOS

FOLDER = data_path("archive")
RECORD, VERDICT, REPLICATES = "record.json", "verdict.md", "replicates.csv.gz"
LUNG_TABLES = (4, 5, 12, 13)
TABLES = {
    number: f"tables/table_{number}{'_synthetic' if number in LUNG_TABLES else ''}.csv" for number in range(1, 14)
}
#: The files that hold numbers, and so have a checksum in the record.
CHECKED = (REPLICATES, *TABLES.values())
RESTORE = "Install mpr again or, in a clone, run `git restore data/archive`."


class Archive(NamedTuple):
    settings: Settings
    versions: dict[str, str]
    random_streams: dict[str, float]
    replicates: pd.DataFrame
    tables: dict[int, pd.DataFrame]  # as text, by the paper's numbers
    altered: list[str]  # the files that no longer have their checksums


def read(folder: Path) -> Archive:
    """A file that was altered but can still be read is no error, so that the comparison can say what is wrong in it."""
    texts = {}
    for name in (RECORD, VERDICT, *CHECKED):
        with _reading(folder / name):
            texts[name] = text(folder / name)

    with _reading(folder / RECORD):
        record = json.loads(texts[RECORD])
        settings = Settings(**record["settings"])
        versions = {name: record["versions"][name] for name in ("commit", "numpy")}
        random_streams = {name: float(value) for name, value in dict(record["random_streams"]).items()}
        altered = [name for name in CHECKED if checksum(texts[name]) != record["archive_sha256"][name]]
    with _reading(folder / REPLICATES):
        replicates = _replicates(texts[REPLICATES], settings)
    tables = {}
    for number, name in TABLES.items():
        with _reading(folder / name):
            tables[number] = table(texts[name])
    return Archive(settings, versions, random_streams, replicates, tables, altered)


def text(path: Path) -> str:
    """A file's text, whichever line endings git gave it."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
        return file.read()


def checksum(content: str) -> str:
    return hashlib.sha256(content.encode()).hexdigest()


def table(csv: str) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(csv), dtype=str, keep_default_na=False)


def _replicates(csv: str, settings: Settings) -> pd.DataFrame:
    found = pd.read_csv(io.StringIO(csv), dtype={"error": str})
    found = found.astype(dict.fromkeys([*rows.NUMBERS, "seconds", "failed_fits"], float))
    found["error"] = found["error"].fillna("")
    expected = [
        (scenario.design, scenario.censoring, scenario.n, *method, replicate)
        for scenario in SCENARIOS
        for method in SIX
        for replicate in range(settings.replicates)
    ]
    if list(found[rows.KEYS].itertuples(index=False, name=None)) != expected:
        raise ValueError("it does not have one row for each scenario, method and replicate, in order")
    return found


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise DataError(f"The archived run lacks its file {path}. {RESTORE}") from None
    except KeyError as error:
        raise DataError(f"The archived run's file {path} is damaged: a part is missing ({error}). {RESTORE}") from None
    except (OSError, EOFError, zlib.error, ValueError, TypeError) as error:
        raise DataError(f"The archived run's file {path} is damaged ({error}). {RESTORE}") from None
