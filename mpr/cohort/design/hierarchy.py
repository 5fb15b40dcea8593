"""Which terms a term is built on. Without them, what it means would depend on reference levels and origins."""

import re
from collections import Counter
from collections.abc import Sequence

from mpr.cohort.design.encoding import Term

POWER = re.compile(r"I\((.+?) ?\*\* ?([2-9])\)")


def parts(terms: Sequence[Term], of_interactions: bool = True, of_powers: bool = True) -> dict[int, list[int]]:
    """For each term that has any, the places of the lower ones.

    A bend has its straight line. If asked, an interaction has its main effects, and a power has the lower powers.
    """
    found = _of_products(terms, of_powers) if of_interactions else {}
    bends = {index: term.line for index, term in enumerate(terms) if term.line}
    place = {term.name: index for index, term in enumerate(terms)} if bends else {}
    return found | {index: [place[line]] for index, line in bends.items() if line in place}


def _of_products(terms: Sequence[Term], of_powers: bool) -> dict[int, list[int]]:
    compound = [index for index, term in enumerate(terms) if len(term.factors) > 1 or "**" in term.factors[0]]
    if not compound:
        return {}
    powers = [_powers(term.factors) if of_powers else Counter(term.factors) for term in terms]
    # A part's variables are all the term's, so it can be looked up by any one of them.
    by_variable: dict[str, list[int]] = {}
    for index, power in enumerate(powers):
        by_variable.setdefault(next(iter(power)), []).append(index)

    found = {}
    for index in compound:
        related = [other for name in powers[index] for other in by_variable.get(name, ())]
        found[index] = [other for other in related if powers[other] < powers[index]]
    return {index: lower for index, lower in found.items() if lower}


def _powers(factors: tuple[str, ...]) -> Counter[str]:
    """The power of each variable in a term, so that I(x**2) counts as x times x."""
    found: Counter[str] = Counter()
    for factor in factors:
        power = POWER.fullmatch(factor)
        if power:
            found[power[1]] += int(power[2])
        else:
            found[factor] += 1
    return found
