import numpy as np
import pytest

from mpr import DataError
from mpr.model.resampling import draws
from mpr.selection.observations import Observations

TIME, EVENT = np.arange(1.0, 13), np.tile([1.0, 0, 0], 4)
COUNTS = np.array([1.0, 5, 2, 9, 1, 1, 3, 30, 2, 1, 4, 1])
CLUSTER = np.array([2, 0, 0, 1, 2, 2, 3, 4, 4, 0, 5, 5])


def rng(seed=0):
    return np.random.default_rng(seed)


def people(part):
    return np.repeat(part.observed.time, part.observed.copies.astype(int)).tolist()


def test_counts_draw_the_same_people_as_repeated_rows():
    counted = Observations(TIME, EVENT, counts=COUNTS)
    repeated = Observations(TIME, EVENT).take(np.repeat(np.arange(12), COUNTS.astype(int)))
    assert people(draws.resample(counted, rng())) == people(draws.resample(repeated, rng()))
    for ours, theirs in zip(draws.folds(counted, 4, rng()), draws.folds(repeated, 4, rng()), strict=True):
        assert list(map(people, ours)) == list(map(people, theirs))


def test_counts_too_large_to_list_are_drawn_and_shared_out():
    observed = Observations(TIME, EVENT, counts=COUNTS * 1e9)
    drawn = draws.resample(observed, rng()).observed.counts
    assert drawn.sum() == observed.counts.sum()
    assert 0 < np.abs(drawn / observed.counts - 1).max() < 1e-3
    pairs = draws.folds(observed, 3, rng())
    assert (sum(held.observed.counts for _, held in pairs) == observed.counts).all()
    assert all((learn.observed.counts + held.observed.counts == observed.counts).all() for learn, held in pairs)


@pytest.mark.parametrize("seed", range(4))
def test_a_resample_has_whole_clusters_and_one_drawn_twice_is_two(seed):
    rows, drawn = draws.resample(Observations(TIME, EVENT, weights=COUNTS, cluster=CLUSTER), rng(seed))
    assert set(drawn.cluster) == set(range(6))
    assert len(set(CLUSTER[rows])) < 6
    assert (drawn.weights == COUNTS[rows]).all()
    for label in range(6):
        members = rows[drawn.cluster == label]
        assert members.tolist() == np.flatnonzero(CLUSTER[members[0]] == CLUSTER).tolist()


def test_folds_hold_each_row_out_once_and_share_the_events():
    pairs = draws.folds(Observations(TIME, EVENT), 4, rng())
    assert sorted(row for _, held in pairs for row in held.rows) == list(range(12))
    assert all(sorted([*learn.rows, *held.rows]) == list(range(12)) for learn, held in pairs)
    assert [(len(held.rows), held.observed.n_events) for _, held in pairs] == [(3, 1)] * 4


def test_folds_keep_clusters_whole():
    observed = Observations(TIME, EVENT, counts=COUNTS, cluster=CLUSTER)
    for learn, held in draws.folds(observed, 3, rng()):
        assert len(set(CLUSTER[held.rows])) == 2
        assert not set(CLUSTER[learn.rows]) & set(CLUSTER[held.rows])
        assert (held.observed.counts == COUNTS[held.rows]).all()
    with pytest.raises(DataError, match="only 6 clusters, which cannot fill 7 folds"):
        draws.folds(observed, 7, rng())
