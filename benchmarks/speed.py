"""Run the benchmarks of speed, print the tables, and write them to a folder for the book."""

import sys
from pathlib import Path

from benchmarks import grid, one_pass, peer, scaling, tables
from benchmarks.timing import cores


def main(out: Path = Path("build/benchmarks")) -> None:
    with cores(1):
        by_width = {10: peer.fits_and_selections(10, rounds=9), 50: peer.fits_and_selections(50, rounds=3)}
        rates, by_rows, first_fit = one_pass.rates(), scaling.by_rows(), peer.first_fit()
    excess = grid.excess()
    results = [
        tables.targets(by_width[10], rates, by_rows, first_fit),
        tables.methods(by_width),
        tables.rows(by_rows),
        tables.cores(scaling.by_cores()),
        tables.tuner(excess),
    ]
    print(*(f"{table!r}\n{table.note}\n" for table in results), sep="\n")
    # A missed time is shown but is no error: on a shared machine it may be the machine's fault.
    if (excess <= grid.MARGIN).mean() < grid.REQUIRED:
        sys.exit("The tuner falls short of the grid too often.")
    out.mkdir(parents=True, exist_ok=True)
    for table in results:
        (out / f"{table.name}.html").write_text(table._repr_html_(), "utf-8")
