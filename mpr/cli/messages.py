"""The library's errors and warnings, in the command line's terms."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import click

import mpr

_NAMES = (
    "time|event|entry|counts|weights|cluster|scale|shape|family|reference_time|keep|grouped|criterion|penalty|lam|"
    "tuning|seed|jobs|folds|times|given|limit|sheet|encoding|delimiter|decimal|header|missing|dates|aim|incomplete"
)
#: In the order applied.
_SPELLINGS = {
    r"missing=\{'(.*?)': \[(.*?)\]\}": lambda match: f'--missing "{match[1]}={match[2].replace(" ", "")}"',
    r"time=\(lower, upper\)": "--time LOWER UPPER",
    r"standardize=False": "--no-standardize",
    r"(grouped|curves)=True": lambda match: _flag(match[1]),
    r"(grouped|curves)=False": lambda match: _flag(f"no-{match[1]}"),
    rf"`({_NAMES})`": lambda match: _flag(match[1]),
    rf"""(?<![\w'"])({_NAMES})=(?=['"\d])""": lambda match: f"{_flag(match[1])} ",
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def in_command_terms(message: object, new: str = "The file to predict") -> str:
    """A message of the library's, with its arguments spelt as options. `new` names the second file."""
    text = str(message)
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text)  # type: ignore[call-overload]
    return text.replace("`new`", new)


def warnings_shown() -> list[str]:
    """This command's warnings so far."""
    return click.get_current_context().meta.setdefault(__name__, [])


@contextmanager
def showing_warnings() -> Iterator[None]:
    shown = warnings_shown()

    def show(message: object, *_: object, **__: object) -> None:
        text = in_command_terms(message)
        if text not in shown:
            shown.append(text)
            click.echo(f"Warning: {text}", err=True)

    with warnings.catch_warnings(action="always", category=mpr.DataWarning):
        warnings.showwarning = show
        yield
