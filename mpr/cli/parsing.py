"""What click cannot parse by itself: options with any number of values, and options given twice by mistake."""

import re
import shlex

import click

from mpr.errors import warn

NUMBER = re.compile(r"[-+]?[\d.]*\d\.?([eE][-+]?\d+)?")
LISTS_OF_NUMBERS = ("--lam", "--times", "--missing")
#: An option's name and its value. A flag has no value, and an argument no name.
Word = tuple[str | None, str | None]


class Command(click.Command):
    """Passes `--lam A B` on as `--lam A --lam B`, and likewise the other lists of numbers and `--time LOWER UPPER`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[__name__] = shlex.join(["mpr", str(self.name), *args])
        options = {name: option for option in self.params if isinstance(option, click.Option) for name in option.opts}
        words = _grouped(args, {name for name, option in options.items() if not option.is_flag})
        _name_the_second_time(words)
        for name, option in options.items():
            values = [value for given, value in words if given == name]
            if len(set(values)) > 1 and not option.multiple:
                warn(f"{name} was given more than once. Only the last, {values[-1]!r}, was used.")
        return super().parse_args(ctx, [part for word in words for part in word if part is not None])


def command_line() -> str:
    """The command being run, as it could be typed again."""
    return click.get_current_context().meta[__name__]


def _name_the_second_time(words: list[Word]) -> None:
    """A bare word after --time's value is a second column of times, unless it must be the file."""
    for at, (name, value) in enumerate(words):
        n_bare = sum(other is None for other, _ in words)
        if name is None and n_bare > 1 and at > 0 and words[at - 1][0] == "--time":
            words[at] = ("--time", value)


def _grouped(args: list[str], take_values: set[str]) -> list[Word]:
    words: list[Word] = []
    rest = iter(args)
    for word in rest:
        name, equals, value = word.partition("=")
        if word == "--":
            words += [(word, None), *((None, argument) for argument in rest)]
        elif name in take_values:
            words.append((name, value if equals else next(rest, None)))
        elif words and words[-1][0] in LISTS_OF_NUMBERS and NUMBER.fullmatch(word):
            words.append((words[-1][0], word))
        elif word.startswith("-") and word != "-":
            words.append((word, None))
        else:
            words.append((None, word))
    return words
