"""A data frame from R's rds or RData file. rdata parses the file; it knows nothing of dates or labels, so we do."""

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from rdata.conversion import convert_char
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RData, RObject, RObjectInfo, RObjectType, parse_data
from rdata.parser._xdr import ParserXDR

from mpr.errors import DataError
from mpr.files import decoding
from mpr.files.dates import DAY, SECOND, to_spans
from mpr.files.formats import cut_short
from mpr.files.options import Options

UNITS = {"secs": SECOND, "mins": 60 * SECOND, "hours": DAY / 24, "days": DAY, "weeks": 7 * DAY}
ATOMIC = {RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR}
MARKED = CharFlags.UTF8 | CharFlags.LATIN1 | CharFlags.ASCII
# Kinds of object that rdata does not know. Fitted models and functions hold them, and data frames do not.
UNBOUND_VALUE, BASE_NAMESPACE, PACKAGE, RAW_BYTES = 252, 250, 248, 24
HAS_ATTRIBUTES = 1 << 9


def read_r(content: bytes, options: Options, doubts: list[str]) -> tuple[pd.DataFrame, dict[str, dict[Any, str]]]:
    """The table, and the value labels that the package haven keeps with a column."""
    parsed = _parse(content)
    tables = _data_frames(parsed.object)
    if not tables:
        raise DataError("It holds no data frame. In R, save one with saveRDS(as.data.frame(x), file).")
    table = tables[options.choose("data frame", list(tables), doubts)]
    _recode(table, options.encoding, parsed.extra.encoding, doubts)

    columns: list[tuple[str, Any]] = []
    labels = {}
    for name, node in zip(_attributes(table)["names"], table.value, strict=True):
        if node.info.type not in ATOMIC:
            doubts.append(f"Column {name!r} holds lists or other objects, and was left out.")
            continue
        columns += _columns(str(name), node)
        if codes := dict(_pairs(node.attributes)).get("labels"):
            labels[name] = dict(zip(_vector(codes).tolist(), _attributes(codes).get("names", ()), strict=False))
    frame = pd.DataFrame({at: values for at, (_, values) in enumerate(columns)})
    return frame.set_axis([name for name, _ in columns], axis=1), labels


def _sequence(state: RObject) -> tuple[RObjectInfo, np.ndarray]:
    """A range such as 40:1, which R stores in brief. rdata would lose the end of one that counts down."""
    length, first, step = state.value.astype(np.int64)
    return RObjectInfo(RObjectType.INT, False, False, False, 0, 0), first + step * np.arange(length)


EXPANDERS = {**DEFAULT_ALTREP_MAP, b"compact_intseq": _sequence}


class _Stream(io.BytesIO):
    def read(self, size: Any = -1) -> bytes:
        found = super().read(size)
        if len(found) < size:
            raise cut_short("it ends in the middle of an object")
        return found


class _Parser(ParserXDR):
    """rdata's parser of binary files, taught to notice their end, and to step over what it does not know."""

    def __init__(self, content: bytes) -> None:
        super().__init__(memoryview(b""), expand_altrep=True, altrep_constructor_dict=EXPANDERS)
        self.file = _Stream(content)

    def parse_int(self) -> int:
        return int.from_bytes(self.file.read(4), "big", signed=True)

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
    ) -> RObject:
        if info_int:  # a part of compiled code, whose kind has been read already
            return super().parse_R_object(reference_list, bytecode_rep_list, info_int)
        flags = self.parse_int()
        kind = flags & 0xFF
        nothing = RObject(RObjectInfo(RObjectType.NILVALUE, False, False, False, 0, 0), None, None, None)
        if kind == RAW_BYTES:
            self.parse_string(self.parse_int())
            if flags & HAS_ATTRIBUTES:
                self.parse_R_object(reference_list)
        elif kind == PACKAGE:
            self.parse_int()  # always 0
            self._parse_vector_value(reference_list)
            reference_list.append(nothing)
        elif kind not in (UNBOUND_VALUE, BASE_NAMESPACE):
            self.file.seek(-4, io.SEEK_CUR)
            return super().parse_R_object(reference_list, bytecode_rep_list, info_int)
        return nothing


def _parse(content: bytes) -> RData:
    binary = re.match(rb"(RDX[23]\n)?X\n", content)
    if not binary:  # saved as text, which is rare
        return parse_data(content, altrep_constructor_dict=EXPANDERS)
    parser = _Parser(content[binary.end() :])
    parsed = parser.parse_all()
    if parser.file.tell() < len(content) - binary.end():
        raise ValueError("it stopped before the end of the file")
    return parsed


def _data_frames(top: RObject) -> dict[str, RObject]:
    """An rds file holds one object, and an RData file several. Either may be a list of data frames."""
    objects = dict(_pairs(top)) or {"data": top}
    only = next(iter(objects.values()))
    if len(objects) == 1 and only.info.type is RObjectType.VEC:
        objects |= dict(zip(map(str, _attribute(only, "names")), only.value, strict=False))
    return {name: node for name, node in objects.items() if "data.frame" in _attribute(node, "class")}


def _recode(table: RObject, given: str | None, declared: str | None, doubts: list[str]) -> None:
    """Put the table's text into UTF-8, in place. R marks the encoding of some strings, and not of others."""
    unmarked = [node for node in _strings(table) if node.value and not node.info.gp & MARKED]
    cells = list(dict.fromkeys(node.value for node in unmarked))
    if given is None and declared and decoding.decodes(b"\n".join(cells), declared):
        given = declared
    texts = dict(zip(cells, decoding.decode_cells(cells, given, doubts), strict=True))
    for node in unmarked:
        node.value = texts[node.value].encode()
        node.info.gp = CharFlags.UTF8


def _strings(node: RObject) -> Iterator[RObject]:
    """Every string in an object, in its parts and in their attributes."""
    if node.info.type is RObjectType.STR:
        yield from node.value
    parts = node.value if node.info.type is RObjectType.VEC else []
    for part in (*parts, *(value for _, value in _pairs(node.attributes))):
        yield from _strings(part)


def _attributes(node: RObject) -> dict[str, np.ndarray]:
    return {name: _vector(value) for name, value in _pairs(node.attributes) if value.info.type in ATOMIC}


def _attribute(node: RObject, name: str) -> list:
    value = dict(_pairs(node.attributes)).get(name)
    return _vector(value).tolist() if value and value.info.type in ATOMIC else []


def _vector(node: RObject) -> np.ndarray:
    if node.info.type is RObjectType.STR:
        texts = (convert_char(text, default_encoding="utf-8") for text in node.value)
        return np.array([text.decode(errors="replace") if isinstance(text, bytes) else text for text in texts], object)
    return node.value.astype(float).filled(np.nan) if np.ma.is_masked(node.value) else np.asarray(node.value)


def _columns(name: str, node: RObject) -> list[tuple[str, Any]]:
    """One column, or several for a matrix such as a Surv object."""
    values, about = _vector(node), _attributes(node)
    if len(about.get("dim", ())) != 2:
        return [(name, _typed(values, about))]
    parts = values.reshape(about["dim"], order="F").T
    if len(parts) == 1:
        return [(name, parts[0])]
    titles = dict(_pairs(node.attributes)).get("dimnames")
    if titles is not None and titles.value[1].info.type is RObjectType.STR:
        suffixes = _vector(titles.value[1]).tolist()
    else:
        suffixes = list(range(1, len(parts) + 1))
    return [(f"{name}.{suffix}", part) for suffix, part in zip(suffixes, parts, strict=True)]


def _typed(values: np.ndarray, about: dict[str, np.ndarray]) -> Any:
    classes = set(about.get("class", ()))
    if "factor" in classes:
        levels = pd.Categorical(about["levels"], [level for level in pd.unique(about["levels"]) if pd.notna(level)])
        positions = np.nan_to_num(values).astype(int) - 1  # R counts from 1, and -1 is pandas' missing value
        return levels.take(positions, allow_fill=True)
    if "integer64" in classes:
        whole = values.astype(float).view(np.int64)
        return pd.Series(whole).mask(whole == np.iinfo(np.int64).min)
    if "difftime" in classes:
        return to_spans(values, UNITS[about["units"][0]])
    if classes & {"Date", "POSIXct"}:
        return np.datetime64(0, "us") + to_spans(values, DAY if "Date" in classes else SECOND)
    # SPSS's own missing values, as haven keeps them.
    column = pd.Series(values)
    declared = column.isin(about.get("na_values", ()))
    if "na_range" in about:
        declared |= column.between(*about["na_range"])
    return column.mask(declared)


def _pairs(node: Any) -> Iterator[tuple[str, RObject]]:
    """The names and values in one of R's linked lists."""
    while node is not None and node.info.type is RObjectType.LIST and node.tag is not None:
        symbol = node.tag.referenced_object or node.tag
        yield symbol.value.value.decode(errors="replace"), node.value[0]
        node = node.value[1]
