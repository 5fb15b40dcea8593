"""The terms that formulaic works out, such as splines and logarithms, and the functions that we give it for them."""

import ast
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning
from formulaic.materializers.types import FactorValues
from formulaic.parser.types import Factor, Term
from formulaic.transforms import TRANSFORMS, stateful_transform

from mpr.cohort.design.expansion import Factors
from mpr.cohort.design.formula import OLD_EXP10, Formula
from mpr.cohort.table.variable import Variable
from mpr.errors import DataError, warn
from mpr.kernel.jit import Array

BUILT_IN: Mapping[str, Any] = TRANSFORMS
#: Those that formulaic's `bs` takes by position, after x.
ARGUMENTS_BEFORE_EXTRAPOLATION = 6
#: An error message quotes no more of a formula than this.
LONGEST_QUOTED = 200


class Size(NamedTuple):
    """A factor's columns, and whether they add up to a constant, so that beside an intercept one is left out."""

    columns: int
    spans_intercept: bool = False


def _spans_intercept(options: Mapping[str, Any]) -> bool:
    return options.get("constraints") is None and options.get("extrapolation") != "zero"


def _cubic(name: str) -> Callable:
    """formulaic does not know that the columns of these splines add up to 1."""

    @stateful_transform
    def spline(x: Any, *arguments: Any, _state: Any = None, **options: Any) -> Any:
        basis = BUILT_IN[name](x, *arguments, _state=_state, **options)
        return FactorValues(basis, spans_intercept=_spans_intercept(_state | options), drop_field=1)

    return spline


def _b_spline(doubts: list[str]) -> Callable:
    @stateful_transform
    def spline(x: Any, *arguments: Any, _state: Any = None, **options: Any) -> Any:
        is_learnt = "knots" in _state
        says_how_to_extrapolate = "extrapolation" in options or len(arguments) > ARGUMENTS_BEFORE_EXTRAPOLATION
        if is_learnt and not says_how_to_extrapolate:
            low, high = _state["lower_bound"], _state["upper_bound"]
            outside = int(np.sum((x < low) | (x > high)))
            if outside:
                doubts.append(
                    f"The spline of {getattr(x, 'name', None) or 'a covariate'} was fitted from {low:g} to {high:g}. "
                    f"Values outside that range ({outside} of {len(x)}) were given the effect of its nearer end."
                )
                x = np.clip(x, low, high)
        return BUILT_IN["bs"](x, *arguments, _state=_state, **options)

    return spline


#: What a formula may call by a bare name, besides formulaic's own functions or in place of them.
FUNCTIONS: dict[str, Callable] = {
    "abs": np.abs,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "exp10": lambda x: np.power(10.0, x),
    OLD_EXP10: lambda x: np.power(x, 10),
    **{name: _cubic(name) for name in ("cr", "cs", "cc")},
}


def runnable(code: str) -> str:
    """formulaic remembers a call such as center(x) only once in a factor, so a second becomes center(I(x))."""
    if code.count("(") < 2:
        return code
    tree = ast.parse(code, mode="eval")
    seen = set()
    for node in reversed(list(ast.walk(tree))):
        if isinstance(node, ast.Call) and node.args and _learns(ast.unparse(node.func)):
            while ast.unparse(node) in seen:
                node.args[0] = ast.Call(ast.Name("I"), [node.args[0]], [])
            seen.add(ast.unparse(node))
    return ast.unparse(tree)


def _learns(function: str) -> bool:
    return hasattr(BUILT_IN.get(function), "__is_stateful_transform__")


def surely_row_by_row(code: str) -> bool:
    """Whether a factor calls only functions that are known to treat a new row alike, whatever rows come with it."""
    for node in ast.walk(ast.parse(code, mode="eval")):
        if isinstance(node, ast.Call):
            name = ast.unparse(node.func)
            function = getattr(np, name[3:], None) if name.startswith("np.") else BUILT_IN.get(name)
            known = name in ("I", "C", "Treatment", *FUNCTIONS) or _learns(name)
            if not known and not (isinstance(function, np.ufunc) and function.signature is None):
                return False
        elif isinstance(node, ast.Subscript | ast.MatMult | ast.Attribute) and not ast.unparse(node).startswith("np."):
            return False
    return True


def for_formulaic(terms: Iterable[Factors]) -> Any:
    def factor(code: str) -> Factor:
        if code == "1":
            return Factor(code, eval_method="literal")
        return Factor(runnable(code), eval_method="lookup" if code.isidentifier() else "python")

    return formulaic.SimpleFormula([Term(map(factor, term)) for term in terms], _ordering="none")


def materialise(source: Any, formula: Formula, columns: Mapping[Variable, Any], rows: int) -> tuple[Array, Any]:
    """The matrix of formulaic's formula or spec, with a row for each coefficient, and the spec that repeats it."""
    code = " + ".join(map(str, getattr(source, "formula", source))).removeprefix("1 + ")
    frame = pd.DataFrame({alias: columns[v] for alias, v in formula.variables_in(code).items()}, index=range(rows))
    doubts: list[str] = []
    context = FUNCTIONS | {"bs": _b_spline(doubts)}
    try:
        with warnings.catch_warnings(action="error", category=DataMismatchWarning), np.errstate(all="ignore"):
            built = source.get_model_matrix(frame, context=context, output="numpy", na_action="ignore")
            matrix = np.array(built.T, float, order="C").reshape(len(built.model_spec.column_names), rows)
    except MemoryError:
        raise
    except Exception as error:  # a formula can call anything, and fail in any way
        reason = str(error).partition(" They are being cast")[0]  # they are not: this is an error
        raise DataError(formula.in_words(f"Cannot evaluate the formula {code[:LONGEST_QUOTED]!r}: {reason}")) from None
    for doubt in dict.fromkeys(doubts):
        warn(formula.in_words(doubt))
    return matrix, built.model_spec


def size(code: str, formula: Formula, columns: Mapping[Variable, Any]) -> Size:
    """A factor's size. It is run with stand-ins for the functions that make many columns, which only note how many."""
    noted = [Size(1)]

    def note(rule: Callable[..., Size]) -> Callable:
        def stand_in(x: Any, *arguments: Any, **options: Any) -> Any:
            noted.append(rule(x, *arguments, **options))
            return x

        return stand_in

    data = {alias: pd.Series(columns[variable]) for alias, variable in formula.variables_in(code).items()}
    stand_ins = {name: note(rule) for name, rule in _SIZES.items()}
    # A fault is reported when the matrix is built.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        value = eval(code, {**BUILT_IN, **FUNCTIONS, **stand_ins, **data})  # as formulaic will; no name is in the code
        if len(noted) == 1 and isinstance(value, pd.Series) and value.dtype.kind == "O":
            return _levels(value)
        if np.ndim(value) == 2:
            return Size(np.shape(value)[1])
    return Size(int(noted[-1].columns), noted[-1].spans_intercept)


def _levels(x: Any, contrasts: Any = None, *, levels: Any = None, spans_intercept: bool = True) -> Size:
    return Size(pd.Series(x).nunique() if levels is None else len(levels), spans_intercept)


def _b_spline_size(
    x: Any, df: int = 0, knots: Any = None, degree: int = 3, include_intercept: bool = False, *_: Any, **__: Any
) -> Size:
    inner_knots = 0 if knots is None else len(knots)
    return Size(df or inner_knots + degree + int(include_intercept), include_intercept)


def _cubic_size(ends: int) -> Callable[..., Size]:
    def rule(x: Any, df: int = 0, knots: Any = (), *_: Any, **options: Any) -> Size:
        constraints = 0 if options.get("constraints") is None else 1
        return Size(df or len(knots) + ends - constraints, _spans_intercept(options))

    return rule


_SIZES: dict[str, Callable[..., Size]] = {
    "C": _levels,
    "bs": _b_spline_size,
    "cr": _cubic_size(2),
    "cs": _cubic_size(2),
    "cc": _cubic_size(1),
    "poly": lambda x, degree=1, raw=False: Size(degree),
    "hashed": lambda x, levels, *_, spans_intercept=False, **__: Size(levels, spans_intercept),
}
