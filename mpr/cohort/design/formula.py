"""Reading a formula. Column names are swapped for aliases first, so that any name works and none is run as code."""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from mpr.cohort.design.expansion import Factors, expand
from mpr.cohort.table.variable import Variable

ALIAS = r"_x(\d+)f?_"
#: A dot on its own, which stands for every other column.
DOT = r"(?<![\w.)\]])\.(?![\w.])"
#: What exp10 is called in a result from the first release, where it gave x to the 10th.
OLD_EXP10 = "_old_exp10"
_SUM = re.compile(r"(?:1|_x\d+f?_)(?: ?\+ ?(?:1|_x\d+f?_))*+")
_WORD = re.compile(r"\w[\w.]*")
_LETTER = re.compile(r"[^\W\d]")


class Formula(NamedTuple):
    code: str  # in formulaic's language, with aliases for columns
    variables: dict[str, Variable]  # by alias

    @property
    def is_sum(self) -> bool:
        """Whether this only adds up columns. Such a formula is read without formulaic, many times faster."""
        return bool(_SUM.fullmatch(self.code))

    @property
    def terms(self) -> list[Factors]:
        """The code of each term's factors, in the order written, without the intercept."""
        if self.is_sum:
            return [(alias,) for alias in self.variables]
        return [term for term in expand(self.code) if term != ("1",)]

    @property
    def main_effects(self) -> dict[Variable, None]:
        """The variables that are terms by themselves, untransformed, as an ordered set."""
        codes = self.variables if self.is_sum else (bare_variable(term[0]) for term in self.terms if len(term) == 1)
        return {self.variables[code]: None for code in codes if code in self.variables}

    def plain(self, code: str) -> Variable | None:
        """The variable, if a factor's code is only x or C(x)."""
        return self.variables.get(code) or (self.variables.get(code[2:-1]) if code.startswith("C(") else None)

    def variables_in(self, code: str) -> dict[str, Variable]:
        aliases = (match[0] for match in re.finditer(ALIAS, code))
        return {alias: self.variables[alias] for alias in aliases if alias in self.variables}

    def in_words(self, code: str) -> str:
        """A piece of the code, with the columns' own names."""
        code = code.replace(OLD_EXP10, "exp10")
        return re.sub(ALIAS, lambda match: self.variables.get(match[0], Variable(match[0])).column, code)


def from_version_1(code: str) -> str:
    """The code of a formula that the first release stored, so that it means what it meant then."""
    return re.sub(r"(?<![\w.])exp10(?=\s*\()", OLD_EXP10, code)


def with_aliases(text: str, names: Collection[str], alias: Callable[[str], str], dot: Callable[[], str]) -> str:
    """The code for what the user wrote."""

    def swap(token: re.Match[str]) -> str:
        if token.lastgroup == "dot":
            return f"({dot()})"
        column = _column_in(token, names)
        return token[0] if column is None else alias(column)

    code = re.sub(_tokens(text, names), swap, text).replace("\n", " ").strip().removeprefix("~").strip()
    return re.sub(r"\bC\(\s*(_x\d+)_(?=\s*[,)])", r"C(\1f_", code)


def columns_named(text: str, names: Collection[str]) -> list[str]:
    """The columns that the user's text spells out, as against those that a dot stands for."""
    found = (_column_in(token, names) for token in re.finditer(_tokens(text, names), text))
    return [column for column in found if column is not None]


def _tokens(text: str, names: Collection[str]) -> str:
    """A pattern for each bare word, quoted name, string and lone dot in the text."""
    # A name that is one word is looked up. Only the others, such as "age (years)", need a place in the pattern.
    phrases = sorted((name for name in names if not _WORD.fullmatch(name) and name in text), key=len, reverse=True)
    # A bare name must hold a letter, or a column called 1 would be taken for the intercept.
    bare = [*map(re.escape, filter(_LETTER.search, phrases)), _WORD.pattern]
    return (
        rf"(?<![\w.])(?P<bare>{'|'.join(bare)})(?![\w.(]|\s*=(?!=))"
        r"""|`(?P<quoted>[^`]*)`|\bQ\(["'](?P<called>.*?)["']\)|"[^"]*"|'[^']*'|"""
        rf"(?P<dot>{DOT})"
    )


def _column_in(token: re.Match[str], names: Collection[str]) -> str | None:
    """The column that a token names, if any. A quoted name counts even if the table lacks it."""
    if token.lastgroup in ("quoted", "called"):
        return token[token.lastgroup]
    if token.lastgroup == "bare" and token[0] in names and _LETTER.search(token[0]):
        return token[0]
    return None


def bare_variable(code: str) -> str:
    """The alias inside C(alias, ...), whose contrasts need no place in a term's name; otherwise the code."""
    match = code.startswith("C(") and re.fullmatch(rf"C\(\s*({ALIAS})\s*(,[^:]*)?\)", code)
    return match[1] if match else code
