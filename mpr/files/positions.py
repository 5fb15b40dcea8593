"""A column as its distinct values and each row's position among them, so that each value is examined only once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

#: The position of a row that has no value, as `pandas.factorize` gives it.
BLANK = -1


def for_each_row(
    answers: Sequence[Any] | np.ndarray, positions: np.ndarray, blank: Any, dtype: Any = None
) -> np.ndarray:
    """One answer for each row, from one for each distinct value and one for a blank."""
    # An index of -1 picks the last element, so that is where the blank's answer goes.
    if isinstance(answers, np.ndarray):
        return np.append(answers, blank)[positions]
    return np.array([*answers, blank], dtype)[positions]


def renumbered(positions: np.ndarray, kept: Sequence[bool] | np.ndarray) -> np.ndarray:
    """The rows' positions among the values that are kept. A row with any other value becomes blank."""
    return for_each_row(np.where(kept, np.cumsum(kept, dtype=int) - 1, BLANK), positions, BLANK)


def tally(positions: np.ndarray, n_values: int) -> np.ndarray:
    """How many rows have each value."""
    return np.bincount(positions[positions != BLANK], minlength=n_values)
