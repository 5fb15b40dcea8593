"""What click cannot parse by itself: options with any number of values, and options given twice by mistake."""

import re
import shlex

import click

from mpr.errors import warn

NUMBER = re.compile(r"[-+]?[\d.]*\d\.?([eE][-+]?\d+)?")
LISTS_OF_NUMBERS = ("--lam", "--times", "--missing")


class Command(click.Command):
    """Passes `--lam A B` on as `--lam A --lam B`, and likewise the other lists of numbers and `--time LOWER UPPER`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[__name__] = shlex.join(["mpr", str(self.name), *args])
        options = {name: option for option in self.params if isinstance(option, click.Option) for name in option.opts}
        words = _grouped(args, {name for name, option in options.items() if not option.is_flag})
        bare = [at for at, (name, _) in enumerate(words) if name is None]
        for at in bare:
            # Only a word that cannot be the file is a second time column.
            if at and words[at - 1][0] == "--time" and sum(name is None for name, _ in words) > 1:
                words[at] = ("--time", words[at][1])
        for name, option in options.items():
            values = [value for given, value in words if given == name]
            if len(set(values)) > 1 and not option.multiple:
                warn(f"{name} was given more than once. Only the last, {values[-1]!r}, was used.")
        return super().parse_args(ctx, [part for word in words for part in word if part is not None])


def command_line() -> str:
    """The command being run, as it could be typed again."""
    return click.get_current_context().meta[__name__]


def _grouped(args: list[str], take_values: set[str]) -> list[tuple[str | None, str | None]]:
    """Each option with its value. A flag has no value, and an argument no name."""
    words: list[tuple[str | None, str | None]] = []
    rest = iter(args)
    for word in rest:
        name, equals, value = word.partition("=")
        if word == "--":
            words += [(word, None), *((None, argument) for argument in rest)]
        elif name in take_values:
            words.append((name, value if equals else next(rest, None)))
        elif words and words[-1][0] in LISTS_OF_NUMBERS and NUMBER.fullmatch(word):
            words.append((words[-1][0], word))
        else:
            words.append((word, None) if word.startswith("-") and word != "-" else (None, word))
    return words
