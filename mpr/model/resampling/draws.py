"""Which rows go into a resample or a fold. What is drawn is a cluster if there are any, and otherwise a person.

A row with a count stands for that many people, and the same seed draws the same people as if the row were repeated.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpr.errors import DataError
from mpr.limits import MAX_ROWS
from mpr.selection.observations import Observations


class Part(NamedTuple):
    """Some of a cohort's rows, with the counts and clusters that they have in this part."""

    rows: np.ndarray
    observed: Observations


def doubt_about_people(observed: Observations) -> str | None:
    """Rows with an entry time may be pieces of one person's follow-up, which must be drawn together."""
    if observed.entry is None or observed.cluster is not None:
        return None
    return "Each row is taken for a different person. If some people have several, give `cluster`."


def resample(observed: Observations, rng: np.random.Generator) -> Part:
    """As many clusters or people as there are, drawn with replacement."""
    if observed.cluster is not None:
        return _resample_clusters(observed, rng)
    people = int(observed.copies.sum())
    if people > MAX_ROWS:  # too many to list
        return _with_copies(observed, rng.multinomial(people, observed.copies / people))
    drawn = _row_of_each_person(observed)[rng.integers(people, size=people)]
    return _with_copies(observed, np.bincount(drawn, minlength=len(observed)))


def _resample_clusters(observed: Observations, rng: np.random.Generator) -> Part:
    cluster = _clusters(observed)
    sizes = np.bincount(cluster)
    drawn = np.sort(rng.integers(len(sizes), size=len(sizes)))
    label = np.repeat(np.arange(len(drawn)), sizes[drawn])  # a cluster that is drawn twice is two clusters
    place_in_cluster = np.arange(len(label)) - _starts(sizes[drawn])[label]
    by_cluster = np.argsort(cluster, kind="stable")
    rows = by_cluster[_starts(sizes)[drawn][label] + place_in_cluster]
    return Part(rows, replace(observed.take(rows), cluster=label))


def _starts(sizes: np.ndarray) -> np.ndarray:
    """Where each of these blocks begins, when they are laid end to end."""
    return np.cumsum(sizes) - sizes


def folds(observed: Observations, count: int, rng: np.random.Generator) -> list[tuple[Part, Part]]:
    """For each fold, the rows to learn from and the rows held out. The events are shared as evenly as they can be."""
    people = int(observed.copies.sum())
    if observed.cluster is not None:
        cluster = _clusters(observed)
        fold = _deal(np.bincount(cluster, observed.failed * observed.copies), count, rng, "clusters")[cluster]
        held = [observed.copies * (fold == number) for number in range(count)]
    elif people > MAX_ROWS:
        held = list(rng.multinomial(observed.copies.astype(int), np.full(count, 1 / count)).T)
    else:
        row = _row_of_each_person(observed)
        fold = _deal(observed.failed[row], count, rng, "rows")
        held = [np.bincount(row[fold == number], minlength=len(observed)) for number in range(count)]
    return [(_with_copies(observed, observed.copies - copies), _with_copies(observed, copies)) for copies in held]


def _deal(events: np.ndarray, count: int, rng: np.random.Generator, units: str) -> np.ndarray:
    """Shuffle, sort by the number of events, and deal like cards."""
    if count > len(events):
        raise DataError(f"There are only {len(events)} {units}, which cannot fill {count} folds. Use fewer folds.")
    shuffled = rng.permutation(len(events))
    fold = np.empty(len(events), int)
    fold[shuffled[np.argsort(events[shuffled], kind="stable")]] = np.arange(len(events)) % count
    return fold


def _with_copies(observed: Observations, copies: np.ndarray) -> Part:
    if observed.counts is None:
        rows = np.repeat(np.arange(len(observed)), copies.astype(int))
        part = observed.take(rows)
    else:
        rows = np.flatnonzero(copies)
        part = replace(observed.take(rows), counts=copies[rows].astype(float))
    return Part(rows, part if part.cluster is None else replace(part, cluster=_clusters(part)))


def _row_of_each_person(observed: Observations) -> np.ndarray:
    return np.repeat(np.arange(len(observed)), observed.copies.astype(int))


def _clusters(observed: Observations) -> np.ndarray:
    """Numbered from 0, with no gaps."""
    return np.unique(np.asarray(observed.cluster), return_inverse=True)[1]
