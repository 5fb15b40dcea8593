"""Value labels, such as 1 = "Relapse". A column shows either its labels or its codes, and the frame remembers both."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from mpr.errors import listing
from mpr.files.spelling import is_number

#: Where a frame's `attrs` hold its labels. They are one JSON string, because pandas copies `attrs` at every step.
KEY = "mpr_value_labels"
NO_ANSWER = re.compile(r"missing|unknown|refused|don.?t know|no answer|not (known|recorded|applicable|available)", re.I)


class Label(NamedTuple):
    code: Any
    text: str

    @property
    def in_full(self) -> str:
        """The name of its level where another code has the same text."""
        return f"{self.text} ({self.code})"


#: A column's labels, by the value that the column shows.
Labels = dict[Any, Label]


def apply(name: str, column: pd.Series, texts: Mapping[Any, str], doubts: list[str]) -> tuple[pd.Series, Labels]:
    """A factor with a level for each code, if all have a label. Otherwise the column keeps its codes."""
    codes = [_whole(code) for code in sorted(column.dropna().unique().tolist())]
    uses = Counter(texts.values())
    labels = [Label(code, texts[code]) for code in codes if code in texts and not _is_filler(texts[code], uses)]
    if len(labels) == len(codes):
        sharing = Counter(label.text for label in labels)
        levels = {label.text if sharing[label.text] == 1 else label.in_full: label for label in labels}
        shown = column.map({label.code: level for level, label in levels.items()})
        return pd.Series(pd.Categorical(shown, list(levels))), levels
    if suspects := [f"{code} = {text}" for code, text in labels if NO_ANSWER.search(text)]:
        doubts.append(
            f"Column {name!r} has the label {listing(suspects)}, but the file does not declare that value missing. "
            "If it is, list it in `missing`."
        )
    return column, {label.code: label for label in labels}


def remember(frame: pd.DataFrame, by_column: Mapping[str, Labels]) -> None:
    """Labels that are numbers are forgotten: where code 2 has the label 1, `x == 1` must have only one meaning."""
    kept = {
        name: list(labels.items())
        for name, labels in by_column.items()
        if labels and not any(is_number(label.text) for label in labels.values())
    }
    if kept:
        frame.attrs[KEY] = json.dumps(kept)


def recall(frame: pd.DataFrame) -> dict[str, Labels]:
    """Each column's labels. A value that is text is given with single spaces, as a model reads it."""
    kept = json.loads(frame.attrs.get(KEY, "{}"))
    return {name: {_tidy(shown): Label(*label) for shown, label in pairs} for name, pairs in kept.items()}


def _is_filler(text: str, uses: Counter[str]) -> bool:
    """Whether this only holds a place, as ".." does between the two labelled ends of a scale."""
    return not text.strip() or (uses[text] > 1 and not any(map(str.isalnum, text)))


def _tidy(value: object) -> object:
    return " ".join(value.split()) if isinstance(value, str) else value


def _whole(code: object) -> object:
    return int(code) if isinstance(code, float) and code.is_integer() else code
