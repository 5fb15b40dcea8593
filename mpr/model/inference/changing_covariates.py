"""Whether a model's covariates change within a person, who then has several rows."""

import numpy as np
import pandas as pd

from mpr.cohort.cohort import Cohort
from mpr.kernel.jit import Array, Mask
from mpr.selection.observations import Observations

#: Without clusters, rows are taken to carry others on if censored times meet entries this much more than events do.
BEYOND_CHANCE = 0.1


def covariates_change(cohort: Cohort, selected: Mask) -> bool:
    observed = cohort.observed
    if observed.entry is None or selected.sum() == 2:
        return False
    if observed.cluster is None:  # nothing shows whose rows they are, but follow-up is split for covariates that change
        return _seem_split(observed, observed.entry)
    earlier, later = _successive_rows(observed, observed.entry, observed.cluster)
    parts = np.split(selected, [cohort.shape_start])
    kept = np.vstack([design.matrix[part] for design, part in zip(cohort.designs, parts, strict=True)])
    return not np.allclose(kept[:, earlier], kept[:, later], rtol=1e-9, atol=0)


def _successive_rows(observed: Observations, entry: Array, cluster: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of one person's rows. If no cluster's rows overlap in time, each is one person, even across a gap."""
    order = np.lexsort([entry, cluster])
    together = cluster[order[:-1]] == cluster[order[1:]]
    earlier, later = order[:-1][together], order[1:][together]
    if (observed.time[earlier] <= entry[later]).all():
        return earlier, later
    later = np.flatnonzero(observed.previous >= 0)
    return observed.previous[later], later


def _seem_split(observed: Observations, entry: Array) -> bool:
    """Rounded times meet entries by chance, but then the events' times do so as often as the censored ones."""
    late, censored = entry[entry > 0], observed.time[~observed.failed]
    if not len(late) or not len(censored):
        return False
    entering, leaving = pd.Series(late).value_counts(), pd.Series(censored).value_counts()
    if (entering <= leaving.reindex(entering.index, fill_value=0)).all():
        return True
    by_chance = np.isin(observed.time[observed.failed], late).mean()
    return bool(np.isin(censored, late).mean() > 2 * by_chance + BEYOND_CHANCE)
