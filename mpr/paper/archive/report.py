"""What a comparison with the archive found, as text for the terminal and as a table for the book."""

from dataclasses import dataclass
from textwrap import fill

import numpy as np
import pandas as pd

from mpr.errors import listing
from mpr.paper.archive.comparison import Difference, Outcome
from mpr.paper.archive.files import RESTORE, Archive
from mpr.paper.table import Table

TIME_TABLE = 2
MOST_NAMED = 3  # differences in each table
ANSWERS = {
    Outcome.SAME: "the same",
    Outcome.ROUNDING: "the same but for rounding",
    Outcome.DIFFERENT: "DIFFERENT",
}
CONCLUSIONS = {
    Outcome.SAME: "The rerun gave the archived results.",
    Outcome.ROUNDING: (
        "The rerun gave the archived results, but for differences that another processor's or library's rounding can "
        "make."
    ),
    Outcome.DIFFERENT: "The rerun and the archive are different.",
}


@dataclass(frozen=True)
class Report:
    archive: Archive
    analyses: int  # how many were recomputed
    differences: dict[int, list[Difference]]  # for each of the paper's tables
    changed_streams: list[str]

    @property
    def outcome(self) -> Outcome:
        return Outcome.DIFFERENT if self.archive.altered else max(map(self.outcome_of, self.differences))

    def outcome_of(self, table: int) -> Outcome:
        return max((difference.outcome for difference in self.differences[table]), default=Outcome.SAME)

    def text(self) -> str:
        lines = []
        for table in self.differences:
            lines.append(f"Table {table:>2}: {self._answer(table)}")
            lines += [f"    {line}" for line in self._first_differences(table)]
        paragraphs = [self._scope(), *self._cautions(), CONCLUSIONS[self.outcome]]
        return "\n\n".join(
            ["\n".join(lines), *(fill(paragraph, 100, break_on_hyphens=False) for paragraph in paragraphs)]
        )

    def table(self) -> Table:
        rows = {
            f"Table {table}": {
                "this build is": self._answer(table),
                "first differences": " ".join(self._first_differences(table)),
            }
            for table in self.differences
        }
        frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("table")
        if not any(self.differences.values()):
            frame = frame.drop(columns="first differences")
        note = " ".join([self._scope(), *self._cautions()])
        return Table.of("verification", CONCLUSIONS[self.outcome], frame, note=note, prose=True)

    def _answer(self, table: int) -> str:
        if table == TIME_TABLE and not self.differences[table]:
            return "not compared, since it holds times"
        return ANSWERS[self.outcome_of(table)]

    def _first_differences(self, table: int) -> list[str]:
        """Those of the table's worst kind. One example is enough of rounding."""
        worst = self.outcome_of(table)
        found = [difference.text for difference in self.differences[table] if difference.outcome == worst]
        most = MOST_NAMED if worst == Outcome.DIFFERENT else 1
        if len(found) <= most:
            return found
        return [*found[:most], f"There are {len(found) - most:,} more."]

    def _scope(self) -> str:
        commit = self.archive.versions["commit"]
        return (
            f"This compares {self.analyses:,} of the simulation's {len(self.archive.replicates):,} analyses, and the "
            f"lung tables on the synthetic stand-in, with the run archived at commit {commit}. "
            "It also checks that the archived tables follow from the archived replicates."
        )

    def _cautions(self) -> list[str]:
        cautions = []
        if self.archive.altered:
            cautions.append(
                f"The archive has been altered or damaged: the checksum is wrong for {listing(self.archive.altered)}. "
                f"{RESTORE}"
            )
        if self.changed_streams:
            then = self.archive.versions["numpy"]
            cautions.append(
                f"NumPy's random streams have changed: version {np.__version__} does not draw the numbers that {then} "
                f"drew, in {listing(self.changed_streams)}. The same seeds then give other data or another search, so "
                f"differences need not mean a fault in mpr. To compare, install numpy=={then}."
            )
        return cautions
