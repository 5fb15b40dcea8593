"""Formats that declare their own columns, types and missing values: SPSS, Stata, SAS, R and Parquet."""

import io
import re
from collections.abc import Mapping
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mpr.errors import listing
from mpr.files import formats
from mpr.files.options import Codes, Options
from mpr.files.source import check_size

#: For each column that has them, the label of each code.
Labels = Mapping[str, Mapping[Any, str]]
READSTAT = {
    formats.SPSS: "read_sav",
    formats.PORTABLE: "read_por",
    formats.STATA: "read_dta",
    formats.SAS: "read_sas7bdat",
    formats.XPORT: "read_xport",
}
NO_ANSWER = re.compile(r"missing|unknown|refused|don.?t know|no answer|not (known|recorded|applicable|available)", re.I)
BYTES_A_CELL = 8


def read_typed(
    content: bytes, kind: formats.Format, file: Path, options: Options, limit: int, doubts: list[str]
) -> pd.DataFrame:
    """The table, with its rows numbered from 1."""
    labels: Labels = {}
    with formats.damage_reported(kind.title):
        if kind is formats.R_DATA:
            from mpr.files.r_data import read_r

            frame, labels = read_r(content, options, doubts)
        elif kind is formats.PARQUET:
            frame = _read_parquet(content, options, limit)
        else:
            frame, labels = _read_statistical(content, kind, file, options, limit)
        names = [str(name) for name in frame.columns]
        options.missing.check_columns(names)
        columns = {
            at: _convert(name, column, labels.get(name, {}), options.missing.codes(name), doubts)
            for at, (name, (_, column)) in enumerate(zip(names, frame.reset_index(drop=True).items(), strict=True))
        }
    return pd.DataFrame(columns).set_axis(names, axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))


def _read_statistical(
    content: bytes, kind: formats.Format, file: Path, options: Options, limit: int
) -> tuple[pd.DataFrame, Labels]:
    import pyreadstat

    read = getattr(pyreadstat, READSTAT[kind])
    read = read if options.encoding is None else partial(read, encoding=options.encoding)
    _, about = read(io.BytesIO(content), metadataonly=True)
    _check_shape(about.number_rows or 0, about.number_columns, options, limit)
    frame, about = read(io.BytesIO(content), dates_as_pandas_datetime=True)
    # SAS keeps its value labels in a catalogue beside the data.
    catalogues = [file.with_suffix(".sas7bcat"), file.with_name("formats.sas7bcat")] if kind is formats.SAS else []
    if catalogue := next(filter(Path.is_file, catalogues), None):
        sets = pyreadstat.read_sas7bcat(catalogue, encoding=options.encoding)[1].value_labels
        return frame, {name: sets[label] for name, label in about.variable_to_label.items() if label in sets}
    return frame, about.variable_value_labels


def _read_parquet(content: bytes, options: Options, limit: int) -> pd.DataFrame:
    from pyarrow import BufferReader, parquet

    file = parquet.ParquetFile(BufferReader(content))
    about = file.metadata
    _check_shape(about.num_rows, about.num_columns, options, limit)
    check_size(sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)), limit)
    frame = file.read().to_pandas(date_as_object=False)
    return frame.reset_index([name for name in frame.index.names if name is not None and name not in frame])


def _check_shape(rows: int, columns: int, options: Options, limit: int) -> None:
    options.check_rows(rows)
    check_size(rows * columns * BYTES_A_CELL, limit)


def _convert(name: str, column: pd.Series, labels: Mapping[Any, str], missing: Codes, doubts: list[str]) -> pd.Series:
    column = missing.blank_out(_plain(column))
    if not labels:
        return column
    column = column.mask(column.isin([code for code, label in labels.items() if label in missing.words]))
    codes = sorted(column.dropna().unique())
    if all(code in labels for code in codes):
        levels = list(dict.fromkeys(labels[code] for code in codes))
        return pd.Series(pd.Categorical(column.map(labels), levels))
    # Labels on only some values, such as the ends of a scale, leave a column its numbers.
    if suspects := [f"{_whole(code)} = {labels[code]}" for code in codes if NO_ANSWER.search(labels.get(code, ""))]:
        doubts.append(
            f"Column {name!r} has the label {listing(suspects)}, but the file does not declare that value missing. "
            "If it is, list it in `missing`."
        )
    return column


def _whole(code: object) -> object:
    return int(code) if isinstance(code, float) and code.is_integer() else code


def _plain(column: pd.Series) -> pd.Series:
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
    if isinstance(first, int | float | Decimal | np.number):
        numbers = column.to_numpy(np.float64, na_value=np.nan)
        are_whole = (np.abs(numbers) < 2**53).all() and (numbers == numbers.round()).all()
        return pd.Series(numbers.astype(np.int64) if are_whole else numbers)
    return column
