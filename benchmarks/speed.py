"""The book's timings against other programs. Run it on a machine that is doing nothing else."""

import pandas as pd

from benchmarks import one_pass, peer, scaling
from benchmarks.timing import cores
from mpr.paper import measured


def main() -> None:
    with cores(1):
        by_width = {10: peer.fits_and_selections(10, rounds=9), 50: peer.fits_and_selections(50, rounds=3)}
        tables = {
            "sizes": scaling.by_size(),
            "lifelines": pd.DataFrame(by_width).rename_axis("analysis").reset_index(),
            "kernel": pd.DataFrame([one_pass.rates() | peer.first_fit()]),
        }
    tables["cores"] = scaling.by_cores()
    for part, table in tables.items():
        print(table.to_string(index=False), end="\n\n")
        measured.write("speed", table, part=part, libraries=["scikit-survival", "lifelines"])
