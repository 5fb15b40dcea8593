"""What a reproduction can be asked to vary. Chapters read it from the environment, which `nox -s book` sets."""

import os
from dataclasses import dataclass
from pathlib import Path

from mpr.errors import DataError
from mpr.options import whole_number

PAPER_REPLICATES = 200


@dataclass(frozen=True)
class Settings:
    replicates: int = PAPER_REPLICATES
    seed: int = 0
    jobs: int | None = None  # one a core
    scheduler: str | None = None
    cache: Path = Path(".mpr-cache")
    lung_data: Path | None = None

    def __post_init__(self) -> None:
        whole_number("replicates", self.replicates, least=2)
        whole_number("seed", self.seed)

    @property
    def is_quick(self) -> bool:
        return self.replicates < PAPER_REPLICATES

    @property
    def size(self) -> str:
        """The number of replicates, as every table and verdict states it."""
        warning = f" (a quick run: the paper has {PAPER_REPLICATES})" if self.is_quick else ""
        return f"{self.replicates} replicates{warning}"

    @classmethod
    def from_environment(cls) -> "Settings":
        """Each field is read from MPR_<FIELD>, if that is set."""
        types = {"replicates": int, "seed": int, "jobs": int, "scheduler": str, "cache": Path, "lung_data": Path}
        given = {}
        for name, convert in types.items():
            variable = f"MPR_{name.upper()}"
            if text := os.environ.get(variable):
                try:
                    given[name] = convert(text)
                except ValueError:
                    raise DataError(f"{variable} must be a whole number, not {text!r}.") from None
        return cls(**given)
