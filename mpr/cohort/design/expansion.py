"""From a formula's code to its terms. formulaic parses it, but takes quadratic time to multiply it out."""

import re
from collections.abc import Iterable
from functools import cache, lru_cache, reduce
from itertools import chain
from typing import Any

#: More terms than this are not worked out, so that a refusal is quick. It equals the limit on coefficients.
MAX_TERMS = 150_000
#: The inside of a long sum of columns, which formulaic's slow tokeniser is given as one word.
LONG_SUM = re.compile(r"(?<=[\w)] \+ )_x\d+_(?: \+ _x\d+_){20,}(?= \+)")

Factors = tuple[str, ...]
Terms = dict[frozenset[str], Factors]  # an ordered set, in which a:b and b:a are one term


class TooManyTermsError(Exception):
    pass


class TwoSidedError(Exception):
    pass


@lru_cache(maxsize=4)
def expand(code: str) -> list[Factors]:
    """The code of each term's factors, in the order written. The intercept is the term ("1",)."""
    from formulaic.parser import DefaultFormulaParser

    sums: dict[str, str] = {}

    def shorten(match: re.Match[str]) -> str:
        word = f"_sum{len(sums)}_"
        sums[word] = match[0]
        return word

    def evaluate(node: Any) -> Terms:
        later = []  # a loop follows the left branch, which is as deep as a sum is long
        while len(getattr(node, "args", ())) == 2:
            later.append((node.operator.symbol, node.args[1]))
            node = node.args[0]
        if hasattr(node, "args"):
            terms = _combine(node.operator.symbol, {}, evaluate(node.args[0]))
        elif node.token in sums:
            terms = _collect((alias,) for alias in sums[node.token].split(" + "))
        else:
            terms = _collect([(re.sub(r"_sum\d+_", lambda word: sums.get(word[0], word[0]), node.token),)])
        for symbol, right in reversed(later):
            terms = _combine(symbol, terms, evaluate(right))
        return terms

    return list(evaluate(DefaultFormulaParser().get_ast(LONG_SUM.sub(shorten, code))).values())


def parts_first(terms: list[Factors]) -> list[Factors]:
    """The order written, except that an interaction follows its parts. Coming first, it would take their columns."""
    positions = {frozenset(term): at for at, term in enumerate(terms)}

    @cache
    def last_part(whole: frozenset[str]) -> int:
        if 2 ** len(whole) > len(terms):  # there are fewer terms to look through than subsets to try
            return max((at for part, at in positions.items() if part <= whole), default=-1)
        return max([positions.get(whole, -1), *(last_part(whole - {factor}) for factor in whole)])

    # An interaction takes the place of its last part, and comes after it for having more factors.
    places = [(at if len(whole) == 1 else last_part(whole), len(whole)) for whole, at in positions.items()]
    return [terms[at] for at in sorted(range(len(terms)), key=places.__getitem__)]


def _combine(symbol: str, left: Terms, right: Terms) -> Terms:
    """Apply one operator. It may change `left`."""
    if symbol == "+":
        return _collect(right.values(), left)
    if symbol == "-":
        for key in right:
            left.pop(key, None)
        return left
    if symbol == ":":
        return _cross(left, right)
    if symbol == "*":
        return _collect(chain(right.values(), _cross(left, right).values()), left)
    if symbol in ("/", "in"):
        outer, inner = (left, right) if symbol == "/" else (right, left)
        all_of_outer = _collect([tuple(chain(*outer.values()))])  # (a + b) / c is a + b + a:b:c
        return _collect(_cross(all_of_outer, inner).values(), outer)
    if symbol in ("**", "^"):
        power = ":".join(chain(*right.values()))
        if power not in ("1", "2", "3", "4"):
            raise ValueError("A power of terms must be 1, 2, 3 or 4.")
        return reduce(_cross, [left] * int(power))
    raise TwoSidedError


def _cross(left: Terms, right: Terms) -> Terms:
    return _collect(first + second for first in left.values() for second in right.values())


def _collect(products: Iterable[Factors], terms: Terms | None = None) -> Terms:
    terms = {} if terms is None else terms
    for product in products:
        key = frozenset(product)
        if key not in terms:
            terms[key] = product if len(key) == len(product) else tuple(dict.fromkeys(product))
            if len(terms) > MAX_TERMS:
                raise TooManyTermsError
    return terms
