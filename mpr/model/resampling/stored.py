"""What a pickled bootstrap, validation or estimator holds: built-in types and bytes only, as a result does.

A change to this layout needs a new VERSION, a way to read the old ones, and a stored pickle of each in the tests.

The second release pickled the objects themselves. So `Bootstrap`, `Resample`, `Kept`, `Gap`, `Bands`, `Validation`,
`Fold` and `Part` must stay in their modules, and a field that one of them gains needs a default.
"""

from dataclasses import fields
from typing import Any

import numpy as np

from mpr.errors import DataError
from mpr.model.resampling.draws import Part
from mpr.model.resampling.held_out import Fold
from mpr.model.resampling.narrowing import Gap
from mpr.model.resampling.resamples import Kept, Resample
from mpr.selection.observations import Observations

VERSION = 1
State = dict[str, Any]
Packed = tuple[str, tuple[int, ...], bytes]  # an array's type, its shape and its content


def check_version(state: State, kind: str) -> None:
    if state["version"] > VERSION:
        raise DataError(f"This {kind} was saved by a newer version of mpr. Upgrade mpr to open it.")


def pack(values: np.ndarray) -> Packed:
    kind = "<f8" if values.dtype.kind == "f" else "<i8"
    return kind, values.shape, values.astype(kind).tobytes()


def unpack(packed: Packed) -> np.ndarray:
    kind, shape, content = packed
    return np.frombuffer(content, kind).reshape(shape).copy()


def pack_resample(resample: Resample) -> State:
    return {
        "coef": tuple(map(pack, resample.coef)),
        "family": resample.family,
        "chosen": tuple(map(pack, resample.chosen)),
        "gaps": [tuple(map(pack, gap)) for gap in resample.gaps],
    }


def unpack_resample(state: State) -> Resample:
    coef = Kept(*map(unpack, state["coef"]))
    chosen = Kept(*map(unpack, state["chosen"]))
    return Resample(coef, state["family"], chosen, [Gap(*map(unpack, gap)) for gap in state["gaps"]])


def pack_observed(observed: Observations) -> State:
    columns = {field.name: getattr(observed, field.name) for field in fields(observed)}
    return {name: pack(values) for name, values in columns.items() if values is not None}


def unpack_observed(state: State) -> Observations:
    return Observations(**{name: unpack(packed) for name, packed in state.items()})


def pack_fold(fold: Fold) -> State:
    return {
        "rows": pack(fold.held.rows),
        "observed": pack_observed(fold.held.observed),
        "eta": pack(fold.eta),
        "empty_eta": pack(fold.empty_eta),
        "plain": {
            "family": fold.family,
            "reference_time": float(fold.reference_time),
            "median_event_time": float(fold.median_event_time),
            "n_selected": int(fold.n_selected),
            "n_replaced": int(fold.n_replaced),
            "watched_from": float(fold.watched_from),
        },
    }


def unpack_fold(state: State) -> Fold:
    held = Part(unpack(state["rows"]), unpack_observed(state["observed"]))
    return Fold(held, eta=unpack(state["eta"]), empty_eta=unpack(state["empty_eta"]), **state["plain"])
