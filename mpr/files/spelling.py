"""How numbers and missing values are written in a cell."""

import re
from collections.abc import Iterable

MISSING = frozenset({"", ".", "NA", "N/A", "n/a", "<NA>", "#N/A", "#NULL!", "NaN", "nan"})
#: Stands for the value of a workbook's formula that was never calculated. A model that meets it refuses.
UNCALCULATED = "#UNCALCULATED"
OTHER_MARK = {".": ",", ",": "."}
GROUPERS = " \xa0\u2009\u202f'’"
EXPONENT = r"(?:[eE][-+−]?\d+)?"

# Each is keyed by the decimal mark.
NUMBER = {
    mark: re.compile(
        rf"""[-+−]? (?:
            \d+ (?: [{mark}]\d* )? {EXPONENT}
            | [1-9]\d?\d? ([{other}{GROUPERS}]) \d\d\d (?:\1\d\d\d)* (?: [{mark}]\d* )?  # in threes, with one grouper
            | [{mark}]\d+ {EXPONENT}
            | [Ii]nf | Infinity
        )""",
        re.VERBOSE,
    )
    for mark, other in OTHER_MARK.items()
}
# Many numbers, one to a line, are checked much faster than each alone.
NUMBERS = {mark: re.compile(rf"(?: (?:{one.pattern}) \n)++", re.VERBOSE) for mark, one in NUMBER.items()}
TO_PLAIN = {mark: str.maketrans(mark + "−", ".-", other + GROUPERS) for mark, other in OTHER_MARK.items()}


def marks_that_fit(text: str) -> str:
    """The decimal marks under which the text is a number: neither, one or both."""
    return "".join(mark for mark, pattern in NUMBER.items() if pattern.fullmatch(text))


def is_number(cell: object) -> bool:
    return bool(marks_that_fit(str(cell).strip()))


def is_word(cell: object) -> bool:
    return str(cell).strip() not in MISSING and not is_number(cell)


def filled(cells: Iterable[object]) -> list[str]:
    """The cells that are not blank, as trimmed text."""
    return [text for cell in cells if (text := str(cell).strip())]
