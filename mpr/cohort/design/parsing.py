"""From the argument `scale` or `shape` to a formula that means what its writer meant."""

import ast
import re
from itertools import chain

import numpy as np

from mpr.cohort.design.encoding import Columns, Encoding
from mpr.cohort.design.expansion import MAX_TERMS, Factors, TooManyTermsError, TwoSidedError, expand
from mpr.cohort.design.formula import ALIAS, OLD_EXP10, Formula, with_aliases
from mpr.cohort.table.variable import Variable
from mpr.errors import DataError, unknown
from mpr.limits import MAX_COEFFICIENTS

#: The highest order to which a power may cross terms, as in (a + b + c)^2.
MOST_CROSSED = 4
#: How much of a formula a message quotes.
QUOTED_LENGTH = 200

_POWER = "For a power, write I(x**2)."
_CLUSTER = "Give the column as `cluster`, outside the formula, for standard errors that allow for related rows."
_RANDOM = f"There are no random effects. {_CLUSTER} For a fixed effect of each group, write C(x)."
_CURVES = "To let a selection decide which covariates bend, give curves=True."
#: For habits brought from R: what to do in place of each of these functions.
_HABITS = {
    "factor as.factor ordered as.ordered relevel": (
        "For a factor, write C(x), or C(x, Treatment('a')) to choose its reference level."
    ),
    "strata strat": (
        "To give each stratum a baseline of its own, put C(x) in both `scale` and `shape`. In a selection, name x in "
        "`keep` too."
    ),
    "cluster": _CLUSTER,
    "frailty frailty.gamma frailty.gaussian frailty.t": _RANDOM,
    "ns nsk rcs": f"For a natural (restricted) cubic spline with four knots, write cr(x, df=4). {_CURVES}",
    "pspline s": f"There are no smoothing splines. For a natural cubic spline, write cr(x, df=4). {_CURVES}",
    "pol": "For a polynomial, write poly(x, 2).",
    "tt": "For an effect that changes with time, put the covariate in `shape` as well.",
    "offset": "There are no offsets. Put the term in the formula, and its coefficient will be estimated.",
    "ridge": "A penalty is given as `penalty`, outside the formula.",
    "interaction": "For an interaction with its main effects, write a * b.",
    "ifelse": "For an indicator, write I(x > 60). Otherwise write np.where(x > 60, a, b).",
    "pmin pmax": "Write np.minimum(x, 60) or np.maximum(x, 60).",
    "cut as.numeric as.integer": "Add the result to the data as a column.",
}
ADVICE = {function: advice for functions, advice in _HABITS.items() for function in functions.split()}


def parse(argument: str, formula: object, names: list[str], others: list[str]) -> Formula:
    """A formula or a list of columns, given all the table's `names` and the `others` that a dot stands for."""
    positions = {name: index for index, name in enumerate(names)}

    def alias(name: str) -> str:
        if name not in positions:
            raise unknown("column", name, names)
        return f"_x{positions[name]}_"

    if not isinstance(formula, str):
        if not hasattr(formula, "__iter__"):
            raise DataError(f"`{argument}` must be a formula or a list of column names, not {formula!r}.")
        return _sum({alias(name): Variable(name) for name in map(str, formula)})
    if formula == ".":
        return _sum({f"_x{positions[name]}_": Variable(name) for name in others})

    code = with_aliases(formula, positions, alias, lambda: " + ".join(map(alias, others)) or "1")
    found = {match[0]: int(match[1]) for match in re.finditer(ALIAS, code) if int(match[1]) < len(names)}
    parsed = Formula(code, {key: Variable(names[index], key.endswith("f_")) for key, index in found.items()})
    if parsed.is_sum:
        return parsed
    quoted = formula if len(formula) < QUOTED_LENGTH else formula[:QUOTED_LENGTH] + "..."
    written = f"{argument}={quoted!r}"
    _check_text(written, parsed, names)
    terms = _terms(written, parsed)
    used = parsed.variables_in(" ".join(dict.fromkeys(chain(*terms))))  # not those that it subtracts
    if all(len(term) == 1 and term[0] in used for term in terms):
        return _sum(used)
    _check_factors(written, parsed, terms, names)
    return Formula(code, {key: variable for key, variable in parsed.variables.items() if key in used})


def _sum(variables: dict[str, Variable]) -> Formula:
    return Formula(" + ".join(variables) or "1", variables)


def _check_text(written: str, formula: Formula, names: list[str]) -> None:
    code = re.sub(r"""'[^']*'|"[^"]*\"""", "''", formula.code)
    if re.fullmatch(rf"{ALIAS}([\s,;+]+{ALIAS})+", code) and re.search(rf"{ALIAS}[\s,;]+{ALIAS}", code):
        raise DataError(f"In {written}, join the columns with +.")
    if not re.search(r"[-*/:^(){}|~%]", code):  # only a name can be wrong
        parts = (part.strip() for part in formula.code.split("+"))
        if wrong := next((part for part in parts if not re.fullmatch(f"[01]?|{ALIAS}", part)), None):
            raise unknown("column", formula.in_words(wrong), names)
    # A column may have the name of one of these functions, such as "cluster", and then has an alias here.
    calls = (formula.in_words(name) for name in re.findall(r"([\w.]+) *\(", code))
    if called := next((name for name in calls if name in ADVICE), None):
        raise DataError(f"In {written}, there is no function {called!r}. {ADVICE[called]}")

    outside, inside = _split_calls(code)
    if re.search(r"\([^()]*\|", outside):  # as in (1 | site)
        raise DataError(f"In {written}, the bar asks for a random effect. {_RANDOM}")
    # In a formula a power crosses terms, so x^2 is just x. In Python, ^ is not a power at all.
    if "^" in inside or re.search(r"(?:\w|\(\s*\w+\s*\))\s*(?:\^|\*\*)", outside):
        raise DataError(f"In {written}, the power would not be taken as one. {_POWER}")
    if any(int(power) > MOST_CROSSED for power in re.findall(r"(?:\^|\*\*)\s*(\d+)", outside)):
        raise DataError(f"In {written}, the power crosses terms, and the limit is {MOST_CROSSED}. {_POWER}")


def _split_calls(code: str) -> tuple[str, str]:
    """The code with a word in place of each function call, and the text of those calls."""
    outside = inside = ""
    depth = 0
    for character in code:
        if depth or character == "{" or (character == "(" and re.match(r"\w", outside[-1:])):
            if not depth:
                outside += "call"
            inside += character
            depth += (character in "({") - (character in ")}")
        else:
            outside += character
    return outside, inside


def _terms(written: str, formula: Formula) -> list[Factors]:
    from formulaic.errors import FormulaicError

    try:
        has_intercept = ("1",) in expand(formula.code)
    except TooManyTermsError:
        raise DataError(
            f"{written} has more than {MAX_TERMS:,} terms. The limit is {MAX_COEFFICIENTS:,} coefficients."
        ) from None
    except TwoSidedError:
        raise DataError(f"In {written}, give only the right-hand side of a formula, such as 'age + sex'.") from None
    except (FormulaicError, SyntaxError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        reason = formula.in_words(str(error).partition("\n")[0].partition(" (tip:")[0])
        raise DataError(f"Cannot read {written}: {reason} Arithmetic goes inside I(), as in I(x / 10).") from None
    if not formula.code or not has_intercept:
        raise DataError(f"{written} has no intercept, and the model needs one. Write '1' for a constant.")
    return formula.terms


def _check_factors(written: str, formula: Formula, terms: list[Factors], names: list[str]) -> None:
    """Refuse a number or a name that a formula cannot use."""
    for code in dict.fromkeys(code for term in terms for code in term if not formula.plain(code)):
        from mpr.cohort.design.transforms import BUILT_IN, FUNCTIONS

        try:
            nodes = list(ast.walk(ast.parse(code, mode="eval")))
        except (SyntaxError, ValueError):
            raise unknown("column", formula.in_words(code), names) from None
        if isinstance(nodes[1], ast.Constant):
            raise DataError(f"In {written}, a term holds a number. Arithmetic goes inside I(), as in I(x / 10).")
        for name in (node.id for node in nodes if isinstance(node, ast.Name)):
            is_function = name != code and (name in FUNCTIONS or name in BUILT_IN or name in ("int", "float", "str"))
            if is_function or name in formula.variables:
                continue
            if name in names:
                raise DataError(
                    f"In {written}, a formula cannot call a column's methods. Use center(x) or scale(x), or add the "
                    "result to the data as a column."
                )
            raise unknown("column or function", name, [*names, *FUNCTIONS.keys() - {OLD_EXP10}])


def check_row_by_row(encoding: Encoding, columns: Columns, rows: int) -> None:
    """Refuse a term such as x > np.median(x), which a prediction would work out afresh from the new rows."""
    if encoding.spec is None:  # a plain sum of columns
        return
    for term, recipe in zip(encoding.terms, encoding.recipes, strict=True):
        if recipe.structure is None:
            continue
        from mpr.cohort.design.transforms import surely_row_by_row

        if not all(map(surely_row_by_row, recipe.codes)):
            alone = encoding.only(np.isin(np.arange(len(encoding.names)), term.columns))[0]
            if not _same_among_other_rows(alone, columns, rows):
                raise DataError(
                    f"The term {term.name!r} depends on the other rows, so it would mean something else in new "
                    "data. Write the number itself, use center(x) or scale(x), or add the term to the data as a column."
                )


def _same_among_other_rows(encoding: Encoding, columns: Columns, rows: int) -> bool:
    """Encode the extreme rows alone and in pairs, and the lower and upper halves, and compare with the whole."""
    used = {variable: columns[variable] for variable in encoding.formula.variables.values()}
    whole = encoding.matrix(used, rows)
    trials = []
    for values in [whole[-1], *(getattr(column, "codes", column) for column in used.values())]:
        order = np.argsort(values, kind="stable")
        trials += [order[:1], order[-1:], order[[-1, 0]], order[: (rows + 1) // 2], order[rows // 2 :][::-1]]
    tolerance = 1e-9 * np.abs(whole).max(initial=0, where=np.isfinite(whole))
    try:
        parts = (encoding.matrix({key: column[at] for key, column in used.items()}, len(at)) for at in trials)
        return all(
            np.allclose(part, whole[:, at], rtol=0, atol=tolerance, equal_nan=True)
            for part, at in zip(parts, trials, strict=True)
        )
    except DataError:  # such as a level that the whole did not have
        return False
