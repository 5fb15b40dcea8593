"""A frame's index as built-in types, and back, so that a stored result does not depend on the version of pandas."""

import datetime
from contextlib import suppress
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd

Packed = dict[str, Any]
#: Labels that are stored as text: a class, and how to read its text. A subclass comes before its parent.
AS_TEXT: dict[str, tuple[type, Any]] = {
    "timestamp": (datetime.datetime, pd.Timestamp),
    "date": (datetime.date, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.fromisoformat),
    "duration": (datetime.timedelta, pd.Timedelta),
    "decimal": (Decimal, Decimal),
    "uuid": (UUID, UUID),
}


def pack(index: pd.Index) -> Packed:
    return {"names": [_pack_label(name) for name in index.names]} | _pack_values(index)


def unpack(packed: Packed) -> pd.Index:
    return _unpack_values(packed).set_names([_unpack_label(name) for name in packed["names"]])


def _pack_values(index: pd.Index) -> Packed:
    if isinstance(index, pd.RangeIndex):
        return {"kind": "range", "range": (int(index.start), int(index.stop), int(index.step))}
    if isinstance(index, pd.MultiIndex):
        return {"kind": "multi", "levels": [pack(index.get_level_values(depth)) for depth in range(index.nlevels)]}
    if isinstance(index, pd.CategoricalIndex):
        factor = pd.Categorical(index)
        codes = pack(pd.Index(factor.codes))
        return {"kind": "factor", "codes": codes, "levels": pack(factor.categories), "ordered": bool(factor.ordered)}
    if isinstance(index, pd.IntervalIndex):
        return {"kind": "intervals", "ends": [pack(index.left), pack(index.right)], "closed": index.closed}
    if isinstance(index, pd.PeriodIndex):
        return {"kind": "periods", "starts": pack(index.to_timestamp()), "frequency": index.freqstr}
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        return {"kind": "zoned", "utc": pack(index.tz_convert(None)), "zone": str(index.tz)}
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "biufmM":
        return {"kind": "array", "dtype": index.dtype.str, "bytes": index.to_numpy().tobytes()}
    return {"kind": "labels", "dtype": str(index.dtype), "labels": [_pack_label(label) for label in index.tolist()]}


def _unpack_values(packed: Packed) -> pd.Index:
    match packed["kind"]:
        case "range":
            return pd.RangeIndex(*packed["range"])
        case "multi":
            return pd.MultiIndex.from_arrays([unpack(level) for level in packed["levels"]])
        case "factor":
            codes, levels = unpack(packed["codes"]), unpack(packed["levels"])
            return pd.CategoricalIndex(pd.Categorical.from_codes(codes, levels, packed["ordered"]))
        case "intervals":
            left, right = map(unpack, packed["ends"])
            return pd.IntervalIndex.from_arrays(left, right, packed["closed"])
        case "periods":
            return pd.DatetimeIndex(unpack(packed["starts"])).to_period(packed["frequency"])
        case "zoned":
            times = pd.DatetimeIndex(unpack(packed["utc"])).tz_localize("UTC")
            with suppress(KeyError, ValueError):  # in a zone that is not known here, the instants are still the same
                times = times.tz_convert(packed["zone"])
            return times
        case "array":
            return pd.Index(np.frombuffer(packed["bytes"], packed["dtype"]).copy())
    labels = pd.Index([_unpack_label(label) for label in packed["labels"]], dtype=object, tupleize_cols=False)
    with suppress(TypeError, ValueError, ImportError):  # the type may need Arrow, or another version of pandas
        labels = labels.astype(packed["dtype"])
    return labels


def _pack_label(label: Any) -> Any:
    """No label can be a list, so a list marks one that is stored as text. Of an unknown class, the text is all."""
    if isinstance(label, np.generic):
        label = label.item()
    if label is None or label is pd.NA or label is pd.NaT:
        return None
    if type(label) in (str, int, float, bool, bytes):
        return label
    if isinstance(label, tuple):
        return tuple(map(_pack_label, label))
    for name, (kind, _) in AS_TEXT.items():
        if isinstance(label, kind):
            return [name, str(label)]
    return str(label)


def _unpack_label(packed: Any) -> Any:
    if isinstance(packed, tuple):
        return tuple(map(_unpack_label, packed))
    if isinstance(packed, list):
        name, text = packed
        _, read = AS_TEXT[name]
        return read(text)
    return packed
