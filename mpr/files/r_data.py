"""A data frame from R's rds or RData file. rdata parses the file; it knows nothing of dates or labels, so we do."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from rdata.conversion import convert_char
from rdata.parser import RObject, RObjectType, parse_data

from mpr.errors import DataError, listing, unknown
from mpr.files.options import Options

SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
ATOMIC = {RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR}


def read_r(content: bytes, options: Options, doubts: list[str]) -> tuple[pd.DataFrame, dict[str, dict[Any, str]]]:
    """The table, and the value labels that the package haven keeps with a column."""
    parsed = parse_data(content)
    file = _File(options.encoding or parsed.extra.encoding or "utf-8")
    table = file.choose(parsed.object, options.sheet, doubts)
    columns: list[tuple[str, Any]] = []
    labels = {}
    for name, node in zip(file.attributes(table)["names"], table.value, strict=True):
        if node.info.type not in ATOMIC:
            doubts.append(f"Column {name!r} holds lists or other objects, and was left out.")
            continue
        columns += file.columns(str(name), node)
        if codes := dict(_pairs(node.attributes)).get("labels"):
            labels[name] = dict(zip(file.vector(codes).tolist(), file.attributes(codes).get("names", ()), strict=False))
    frame = pd.DataFrame({at: values for at, (_, values) in enumerate(columns)})
    return frame.set_axis([name for name, _ in columns], axis=1), labels


class _File:
    def __init__(self, encoding: str) -> None:
        self.encoding = encoding

    def choose(self, top: RObject, name: str | None, doubts: list[str]) -> RObject:
        """An rds file holds one object, and an RData file several. Either may be a list of data frames."""
        objects = dict(_pairs(top)) or {"data": top}
        if len(objects) == 1 and (only := next(iter(objects.values()))).info.type is RObjectType.VEC:
            objects |= dict(zip(self.attributes(only).get("names", ()), only.value, strict=False))
        tables = {key: node for key, node in objects.items() if "data.frame" in self.attributes(node).get("class", ())}
        if not tables:
            raise DataError("It holds no data frame. In R, save one with saveRDS(as.data.frame(x), file).")
        if name is not None and str(name) not in tables:
            raise unknown("data frame", name, tables)
        chosen, *others = tables if name is None else [str(name)]
        if others:
            doubts.append(f"The data frame {chosen!r} was read, and not {listing(others)}. Give `sheet` to choose.")
        return tables[chosen]

    def attributes(self, node: RObject) -> dict[str, np.ndarray]:
        return {name: self.vector(value) for name, value in _pairs(node.attributes) if value.info.type in ATOMIC}

    def vector(self, node: RObject) -> np.ndarray:
        if node.info.type is RObjectType.STR:
            texts = [convert_char(text, default_encoding=self.encoding) for text in node.value]
            if any(isinstance(text, bytes) for text in texts):
                raise DataError(f"Its text is not {self.encoding}. Give the right `encoding`.")
            return np.array(texts, object)
        return node.value.astype(float).filled(np.nan) if np.ma.is_masked(node.value) else np.asarray(node.value)

    def columns(self, name: str, node: RObject) -> list[tuple[str, Any]]:
        """One column, or several for a matrix such as a Surv object."""
        values, about = self.vector(node), self.attributes(node)
        if len(about.get("dim", ())) != 2:
            return [(name, _typed(values, about))]
        parts = values.reshape(about["dim"], order="F").T
        titles = dict(_pairs(node.attributes)).get("dimnames")
        is_titled = titles is not None and titles.value[1].info.type is RObjectType.STR
        suffixes = self.vector(titles.value[1]) if titles and is_titled else range(1, len(parts) + 1)
        names = [f"{name}.{suffix}" for suffix in suffixes] if len(parts) > 1 else [name]
        return list(zip(names, parts, strict=True))


def _typed(values: np.ndarray, about: dict[str, np.ndarray]) -> Any:
    classes = set(about.get("class", ()))
    if "factor" in classes:
        levels = pd.Categorical(about["levels"], [level for level in pd.unique(about["levels"]) if pd.notna(level)])
        return levels.take(np.nan_to_num(values).astype(int) - 1, allow_fill=True)
    if "integer64" in classes:
        whole = values.astype(float).view(np.int64)
        return pd.Series(whole).mask(whole == np.iinfo(np.int64).min)
    if classes & {"Date", "POSIXct", "difftime"}:
        unit = SECONDS[about["units"][0] if "difftime" in classes else "days" if "Date" in classes else "secs"]
        spans = np.where(np.isfinite(values), np.round(values * (1e6 * unit)), np.nan).astype("timedelta64[us]")
        return spans if "difftime" in classes else np.datetime64(0, "us") + spans
    # SPSS's own missing values, as haven keeps them.
    column = pd.Series(values)
    declared = column.isin(about.get("na_values", ()))
    return column.mask(declared | column.between(*about["na_range"]) if "na_range" in about else declared)


def _pairs(node: Any) -> Iterator[tuple[str, RObject]]:
    """The names and values in one of R's linked lists."""
    while node is not None and node.info.type is RObjectType.LIST and node.tag is not None:
        symbol = node.tag.referenced_object or node.tag
        yield symbol.value.value.decode(errors="replace"), node.value[0]
        node = node.value[1]
