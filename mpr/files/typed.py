"""Formats that declare their own columns, types and missing values: SPSS, Stata, SAS, R and Parquet."""

from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mpr.files import formats, labels, precision
from mpr.files.options import Codes, Options
from mpr.files.source import check_shape, check_size

#: The columns as a file holds them and, for each that has value labels, the label of each code.
Declared = tuple[pd.DataFrame, Mapping[str, Mapping[Any, str]]]


def read_typed(content: bytes, kind: formats.Format, file: Path, options: Options, doubts: list[str]) -> pd.DataFrame:
    """The table, with its rows numbered from 1."""
    columns, applied = [], {}
    with formats.failure_reported(kind.title, kind.remedy):
        declared, texts = _declared(content, kind, file, options, doubts)
        names = [str(name) for name in declared.columns]
        options.missing.check_columns(names)
        for name, (_, column) in zip(names, declared.reset_index(drop=True).items(), strict=True):
            missing = options.missing.codes(name)
            column = missing.blank_out(_plain(column, missing))
            if texts.get(name) and column.dtype.kind not in "mM":
                labelled_missing = [code for code, text in texts[name].items() if text in missing.words]
                column = column.mask(column.isin(labelled_missing))
                column, applied[name] = labels.apply(name, column, texts[name], doubts)
            columns.append(column)
    frame = pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    labels.remember(frame, applied)
    return frame


def _declared(content: bytes, kind: formats.Format, file: Path, options: Options, doubts: list[str]) -> Declared:
    # Each module imports a library that is optional, and slow to import.
    if kind is formats.PARQUET:
        return _read_parquet(content, options), {}
    if kind is formats.R_DATA:
        from mpr.files.r_data import read_r

        return read_r(content, options, doubts)
    from mpr.files.statistical import read_statistical

    return read_statistical(content, kind, file, options, doubts)


def _read_parquet(content: bytes, options: Options) -> pd.DataFrame:
    from pyarrow import BufferReader, parquet

    if not content.endswith(b"PAR1"):
        raise formats.cut_short("it lacks the mark that ends a Parquet file")
    file = parquet.ParquetFile(BufferReader(content))
    about = file.metadata
    check_shape(about.num_rows, about.num_columns, options)
    check_size(sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)), options.max_bytes)
    frame = file.read().to_pandas(date_as_object=False)
    return frame.reset_index([name for name in frame.index.names if name is not None and name not in frame])


def _plain(column: pd.Series, missing: Codes) -> pd.Series:
    """The column in the types that a text file would give, with NaN for a missing value."""
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind in "bmMc":
        return column
    present = column.dropna()
    first = present.iloc[0] if len(present) else 0
    if isinstance(first, str):
        text = column.astype(object).str.strip()
        return pd.Series(text.where(text.notna() & (text != ""), np.nan).tolist())
    if column.dtype.kind in "iu" and len(present) == len(column):
        return pd.Series(column.to_numpy(np.int64 if column.max() < 2**63 else np.float64))
    if not isinstance(first, int | float | Decimal | np.number):
        return column
    numbers = precision.quieten(column.to_numpy(np.float64, copy=True, na_value=np.nan))
    if column.dtype.kind == "f" and column.dtype.itemsize == np.dtype(np.float32).itemsize:
        numbers = precision.as_typed(numbers, precision.SINGLE_BITS, missing.numbers)
    are_whole = (np.abs(numbers) < precision.LARGEST_WHOLE).all() and (numbers == numbers.round()).all()
    return pd.Series(numbers.astype(np.int64) if are_whole else numbers)
