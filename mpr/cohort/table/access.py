"""Access to the user's table, whatever its type, by column name. The table is never changed."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mpr.errors import DataError, listing, plural, unknown
from mpr.files.labels import Labels, recall
from mpr.limits import MAX_ROWS

ROWS_SHOWN = 5


class Table:
    def __init__(self, data: Any, argument: str = "data") -> None:
        parts = data.values() if isinstance(data, Mapping) else [data]
        rows = max((part.shape[0] for part in parts if getattr(part, "shape", ())), default=0)
        if rows > MAX_ROWS:
            raise DataError(f"`{argument}` has {rows:,} rows; the limit is {MAX_ROWS:,}. Use a sample.")
        self.argument = argument
        self.frame = _to_pandas(data, argument)
        self.names = [str(label) for label in self.frame.columns.tolist()]
        self._positions = {name: position for position, name in enumerate(self.names)}
        self.repeated: set[str] = set()
        if len(self._positions) < len(self.names):
            self.repeated = {name for name, count in Counter(self.names).items() if count > 1}

    @cached_property
    def dtypes(self) -> list:
        return self.frame.dtypes.tolist()

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, name: str) -> pd.Series:
        column = self.frame.iloc[:, self.position(name)]
        if isinstance(column.dtype, np.dtype) and column.dtype.kind == "f" and column.hasnans:
            return column.mask(column.isna())  # R's NA is a signalling NaN, and NumPy warns of any sum with it
        return column

    def labels(self, name: str) -> Labels:
        """The value labels that the column had in its file, by the value that it shows. Most columns have none."""
        return self._labels.get(name, {})

    @cached_property
    def _labels(self) -> dict[str, Labels]:
        return recall(self.frame)

    def position(self, name: str) -> int:
        if name not in self._positions:
            raise unknown("column", name, self.names)
        if name in self.repeated:
            raise DataError(f"More than one column is called {name!r}. Rename or drop the others.")
        return self._positions[name]

    def require(self, names: Iterable[str]) -> None:
        """Refuse new data that lack a covariate of the fit."""
        if absent := [name for name in dict.fromkeys(names) if name not in self]:
            raise DataError(f"`{self.argument}` lacks {listing(absent, 12)}, which the model needs.")

    def rows(self, marked: np.ndarray) -> str:
        """The first few of the marked rows, by their index labels, for a message."""
        count = int(marked.sum())
        shown = listing(self.frame.index[np.flatnonzero(marked)[:ROWS_SHOWN]].tolist(), ROWS_SHOWN)
        more = f" and {count - ROWS_SHOWN} more" if count > ROWS_SHOWN else ""
        return f"{plural('row', count)} {shown}{more}"


def _to_pandas(data: Any, argument: str) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return pd.DataFrame([data.to_dict()], index=[0 if data.name is None else data.name])
    if hasattr(data, "get_columns"):  # Polars, whose own conversion needs Arrow
        return pd.DataFrame({column.name: _from_polars(column) for column in data.get_columns()})
    if hasattr(data, "to_pandas"):
        return data.to_pandas()
    if isinstance(data, Mapping):
        try:
            return pd.DataFrame(data, index=[0] if all(np.ndim(value) == 0 for value in data.values()) else None)
        except (ValueError, TypeError) as error:
            raise DataError(f"`{argument}` is not a table: {error}.") from None
    raise DataError(
        f"`{argument}` must be a pandas or Polars DataFrame or a dict of columns, not a {type(data).__name__}. "
        "`mpr.read_table` reads a file."
    )


def _from_polars(column: Any) -> Any:
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(column.to_list(), categories=column.dtype.categories.to_list())
    return column.to_numpy()
