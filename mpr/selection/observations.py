"""What was observed of each row's time to the event, and how much the row counts."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from mpr.kernel.jit import Array


@dataclass(frozen=True, eq=False)
class Observations:
    """A row is known to have lasted until `time`. Then it had the event, had it by `upper`, or was lost from view."""

    time: Array  # for a left-censored row, its entry: 0 if it has none
    event: Array  # 1 for an event at exactly `time`, else 0
    upper: Array | None = None  # finite where the event lies in (time, upper], and infinite elsewhere
    entry: Array | None = None  # 0 for a row that was watched from the start
    counts: Array | None = None  # positive whole numbers
    weights: Array | None = None  # positive, on any scale
    cluster: np.ndarray | None = None  # whole numbers, from 0

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: np.ndarray) -> "Observations":
        values = (getattr(self, field.name) for field in fields(self))
        return Observations(*(None if column is None else column[rows] for column in values))  # type: ignore[arg-type]

    @cached_property
    def copies(self) -> Array:
        return np.ones(len(self)) if self.counts is None else self.counts

    @cached_property
    def failed(self) -> np.ndarray:
        """The rows with an event, whether its time is known or only bounded."""
        return (self.event == 1) if self.upper is None else (self.event == 1) | np.isfinite(self.upper)

    @cached_property
    def n_events(self) -> int:
        return round(self.copies @ self.failed)

    @cached_property
    def deadline(self) -> Array:
        """For each event, the time by which it had happened."""
        latest = self.time if self.upper is None else np.where(self.event == 1, self.time, self.upper)
        return latest[self.failed]

    @cached_property
    def occasion(self) -> np.ndarray:
        """For each event, a number that it shares with those that have the same time, or the same bounds."""
        bounds = self.time[self.failed] + 1j * self.deadline  # complex numbers sort as pairs
        return np.unique(bounds, return_inverse=True)[1]

    @cached_property
    def last_seen(self) -> Array:
        """One time for each row, for summaries such as the median: the middle of an interval."""
        if self.upper is None:
            return self.time
        return np.where(np.isfinite(self.upper), (self.time + self.upper) / 2, self.time)

    @cached_property
    def at_risk(self) -> Array:
        """How long each row was followed."""
        return self.last_seen if self.entry is None else self.last_seen - self.entry

    @cached_property
    def previous(self) -> np.ndarray:
        """The row that each one carries on, or -1: a censored row of its cluster, which ends just as it begins."""
        previous = np.full(len(self), -1)
        if self.entry is not None and self.cluster is not None:
            cluster, copies = self.cluster.tolist(), self.copies.tolist()
            ends: dict[tuple, list[int]] = {}
            for row in np.flatnonzero(~self.failed).tolist():
                ends.setdefault((cluster[row], copies[row], self.time[row]), []).append(row)
            for row in np.flatnonzero(self.entry).tolist():
                if waiting := ends.get((cluster[row], copies[row], self.entry[row])):
                    previous[row] = waiting.pop()
        return previous

    @cached_property
    def n(self) -> int:
        """The number of people, which is n in the penalty and in BIC. Rows that carry on another add nobody."""
        return round(float(self.copies @ (self.previous < 0)))

    @cached_property
    def _people(self) -> Array:
        """How many people each row stands for. One person's rows share them, by the time that each covers."""
        if (self.previous < 0).all():
            return self.copies
        # Follow each row back to the person's first, doubling the stride each time.
        first = np.where(self.previous < 0, np.arange(len(self)), self.previous)
        while (first[first] != first).any():
            first = first[first]
        return self.copies * self.at_risk / np.bincount(first, self.at_risk)[first]

    @cached_property
    def relative_weights(self) -> Array:
        """The weights, scaled to a mean of 1 over people."""
        if self.weights is None:
            return np.ones(len(self))
        weights = self.weights / self.weights.max()
        return weights * (self.n / (weights @ self._people))

    @cached_property
    def multiplier(self) -> Array:
        """What each row's log-likelihood is multiplied by."""
        return self.copies * self.relative_weights

    @cached_property
    def share(self) -> Array:
        """Each row's share of the n people, for a covariate's mean and variance. Splitting a row changes neither."""
        return self._people * self.relative_weights

    @property
    def needs_robust_covariance(self) -> bool:
        return self.weights is not None or self.cluster is not None
