"""When a cell of ours agrees with a published one."""

import numpy as np
import pandas as pd

from mpr.paper.settings import PAPER_REPLICATES

ROUNDING = 0.005
STANDARD_ERRORS = 3
#: Kept only for old releases, like `require`: their chapters stop if a full study agrees less than this.
FLOOR = {"written": 0.827, "inferred": 0.927}


def agrees(cells: pd.DataFrame) -> pd.Series:
    """Whether `value` and `published` differ by no more than rounding and Monte Carlo error on both sides.

    The paper gives no Monte Carlo errors, so its replicates are taken to vary as our `replicates` do. For a
    proportion its own value gives the variance; for a mean of counts, a lower bound on it.
    """
    like_ours = cells["mc_se"] ** 2 * cells["replicates"]
    fraction = cells["published"] % 1
    binomial = fraction * (1 - fraction)
    theirs = np.select(
        [cells["metric"].isin(["PT", "CP"]), cells["metric"].isin(["C", "IC"])],
        [binomial, np.maximum(binomial, like_ours)],
        like_ours,
    )
    error = np.sqrt(cells["mc_se"] ** 2 + theirs / PAPER_REPLICATES)
    return (cells["value"] - cells["published"]).abs() - ROUNDING <= STANDARD_ERRORS * error


def require(cells: pd.DataFrame) -> None:
    """Stop a build whose agreement has regressed."""
    for design, share in cells.groupby("design")["agrees"].mean().items():
        if share < FLOOR[design]:
            raise RuntimeError(f"Only {share:.1%} of the {design} cells agree; at least {FLOOR[design]:.1%} should.")
