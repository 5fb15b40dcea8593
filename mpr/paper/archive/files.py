"""The archive's files."""

import gzip
import hashlib
from pathlib import Path

from mpr.model.datasets import data_path

FOLDER = data_path("archive")
RECORD, VERDICT, REPLICATES = "record.json", "verdict.md", "replicates.csv.gz"
LUNG_TABLES = (4, 5, 12, 13)
TABLES = {
    number: f"tables/table_{number}{'_synthetic' if number in LUNG_TABLES else ''}.csv" for number in range(1, 14)
}
#: The files that hold numbers, and so have a checksum in the record.
CHECKED = (REPLICATES, *TABLES.values())


def text(path: Path) -> str:
    """A file's text, whichever line endings git gave it."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
        return file.read()


def checksum(path: Path) -> str:
    return hashlib.sha256(text(path).encode()).hexdigest()
