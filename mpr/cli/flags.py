"""The options that `fit`, `select` and `stepwise` share, and what they mean together."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import click
from click import option

_OBSERVED = [
    click.argument("file", type=click.Path(path_type=Path)),
    option(
        "--time",
        required=True,
        multiple=True,
        metavar="COLUMN [COLUMN]",
        help='The times, such as months, "days / 30.44" or "end - start". Two columns bound an interval.',
    ),
    option("--event", metavar="COLUMN", help='The events, or a comparison: "status == 2".  [default: none censored]'),
    option("--entry", metavar="COLUMN", help="The time at which each row came under watch."),
    option("--counts", metavar="COLUMN", help="How many people each row stands for."),
    option("--weights", metavar="COLUMN", help="Sampling or inverse-probability weights."),
    option("--cluster", metavar="COLUMN", help="Which rows belong together, such as a patient's."),
]
_MODEL = [
    option("--scale", multiple=True, metavar="FORMULA", help="The scale's covariates.  [default: every other column]"),
    option("--shape", multiple=True, metavar="FORMULA", help="The shape's; 1 for none.  [default: the scale's]"),
    option(
        "--family",
        metavar="NAME",
        help="weibull, gompertz, loglogistic, weibull_aft or lognormal. In select and stepwise, auto tries them all.  "
        "[default: weibull]",
    ),
    option("--reference-time", metavar="T", help="When the scale is measured: a time, or median.  [default: 1]"),
    option("--keep", multiple=True, metavar="FORMULA", help="Terms that are never penalised or dropped."),
    option("--keep-scale", multiple=True, metavar="FORMULA", help="The same, in the scale only."),
    option("--keep-shape", multiple=True, metavar="FORMULA", help="The same, in the shape only."),
    option("--incomplete", metavar="NAME", help="drop or keep the rows that lack a covariate.  [default: drop]"),
]
_TIME = click.FloatRange(0)
_OUTPUT = [
    option("--bootstrap", type=click.IntRange(2), metavar="N", help="Repeat the whole procedure on N resamples."),
    option("--predict", type=click.Path(path_type=Path), metavar="NEW", help="Predict for the rows of this file."),
    option("--compare", metavar="COLUMN", help="Compare survival as if everyone had each value of this covariate."),
    option("--times", type=_TIME, multiple=True, metavar="T...", help="The times for --predict and --compare."),
    option("--mean", is_flag=True, help="Predict the mean life."),
    option("--limit", type=_TIME, metavar="T", help="Restrict that mean to this time."),
    option("--given", type=_TIME, metavar="T", help="Predict or compare for those who survive to this time."),
    option(
        "--validate-on",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Test the model on the people in this file, which is read like the first.",
    ),
    option("--report", type=click.Path(path_type=Path), metavar="OUT.html", help="Write a report in one HTML file."),
    option(
        "--folds", type=click.IntRange(0), metavar="K", help="Of the report's validation; 0 for none.  [default: 5]"
    ),
    option("--seed", type=int, help="The seed of the search, the resamples and the folds.  [default: 0]"),
    option("--jobs", type=click.IntRange(1), metavar="N", help="Processes for resamples and folds.  [default: 1]"),
    option("--exponentiate", is_flag=True, help="Show ratios, each named for what it is, in place of logarithms."),
    option(
        "--format",
        "form",
        type=click.Choice(["table", "csv", "json"], case_sensitive=False),
        default="table",
        show_default=True,
    ),
]
_READING = [
    option("--where", multiple=True, metavar="CONDITION", help='Use only these rows: "PARAMCD == OS".'),
    option("--missing", multiple=True, metavar="CODE...", help="Codes for a missing value: 999, or age=999."),
    option("--header", type=click.IntRange(1), metavar="ROW", help="The row that holds the names, counting from 1."),
    option("--dates", type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False), help="The order in dates."),
    option("--sheet", help="The sheet of a workbook, or the table in a file of several."),
    option("--encoding", help="The encoding of a text file, if it is not recognised."),
    option("--delimiter", help="The character between cells, if it is not recognised."),
    option("--decimal", help="The decimal mark, if the file leaves it in doubt."),
]
SELECTING = [
    option("--criterion", metavar="NAME", help="bic, ebic, abic, aic or aicc.  [default: bic, or ebic for wide data]"),
    option("--curves/--no-curves", default=None, help="Offer each number a bend as well as a straight line."),
]
PENALISED = [
    option("--grouped/--no-grouped", default=None, help="Penalise whole terms, such as all the levels of a factor."),
    option("--standardize/--no-standardize", default=None, help="Penalise columns at unit variance.  [default: yes]"),
    option("--refit", is_flag=True, help="Report the unpenalised fit of the selected columns."),
]


def with_shared(*own: Callable) -> Callable:
    def decorate(command: Callable) -> Callable:
        for add in reversed([*_OBSERVED, *_MODEL, *own, *_OUTPUT, *_READING]):
            command = add(command)
        return command

    return decorate


@dataclass(frozen=True)
class Reading:
    file: Path
    where: tuple[str, ...]
    missing: tuple[str, ...]
    header: int | None
    dates: str | None
    sheet: str | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None


@dataclass(frozen=True)
class Wanted:
    """What is to be done with the fit."""

    bootstrap: int | None
    predict: Path | None
    compare: str | None
    times: tuple[float, ...]
    mean: bool
    limit: float | None
    given: float | None
    validate_on: Path | None
    report: Path | None
    folds: int | None
    seed: int | None
    jobs: int | None
    exponentiate: bool
    form: str
    refit: bool = False


def sort(kind: str, given: dict[str, Any]) -> tuple[Reading, dict[str, Any], Wanted]:
    """The flags, as how to read the file, the arguments of the library's function, and what is to follow."""
    reading = Reading(**_take(given, Reading))
    wanted = Wanted(**_take(given, Wanted))
    _check(kind, reading, wanted)
    model = _model(given)
    if kind == "select" and wanted.seed is not None:
        model["seed"] = wanted.seed
    return reading, model, wanted


def _take(given: dict[str, Any], group: type) -> dict[str, Any]:
    """Remove the flags that are fields of a group, and return them."""
    return {field.name: given.pop(field.name) for field in fields(group) if field.name in given}


def _model(given: dict[str, Any]) -> dict[str, Any]:
    time = tuple(dict.fromkeys(given["time"]))
    if len(time) > 2:
        raise click.UsageError("--time takes one column, or the two that bound an interval.")
    model = given | {"time": time[0] if len(time) == 1 else time}
    for name in ("scale", "shape", "keep", "keep_scale", "keep_shape"):
        if "1" in given[name] and len(set(given[name])) > 1:
            raise click.UsageError(f"--{name} is given as 1, for no covariates, and with some. Give one or the other.")
        model[name] = " + ".join(given[name]) if given[name] else None

    by_component = {"scale": model.pop("keep_scale"), "shape": model.pop("keep_shape")}
    by_component = {component: terms for component, terms in by_component.items() if terms is not None}
    if by_component and model["keep"] is not None:
        raise click.UsageError("Give either --keep, or --keep-scale and --keep-shape.")
    model["keep"] = by_component or model["keep"]

    with suppress(TypeError, ValueError):  # the library judges a word
        model["reference_time"] = float(given["reference_time"])
    # An option that is passed wins over the aim's, so a flag that was not given must not be passed as its default.
    return {name: value for name, value in model.items() if value is not None}


def _check(kind: str, reading: Reading, wanted: Wanted) -> None:
    resamples = wanted.bootstrap or (wanted.report and wanted.folds != 0)
    compares = wanted.compare is not None
    n_from_standard_input = sum(str(file) == "-" for file in (reading.file, wanted.predict, wanted.validate_on))
    tables = {"--predict": wanted.predict, "--compare": compares, "--validate-on": wanted.validate_on}
    more_tables = [flag for flag, asked in tables.items() if asked]  # in CSV, one takes the coefficients' place
    needs = [  # what was asked, whether it can be done, and the refusal if not
        (
            wanted.times,
            wanted.predict or compares,
            "The --times need --predict, with a file of new rows, or --compare.",
        ),
        (wanted.mean, wanted.predict, "--mean needs --predict, with a file of new rows."),
        (wanted.given is not None, wanted.predict or compares, "--given needs --predict or --compare."),
        (wanted.predict, wanted.times or wanted.mean, "--predict needs either --times or --mean."),
        (wanted.times and wanted.mean, compares, "--predict needs either --times or --mean, and not both."),
        (compares, wanted.times, "--compare needs --times, at which survival is compared."),
        (wanted.limit is not None, wanted.mean, "--limit needs --mean."),
        (wanted.folds is not None, wanted.report, "--folds needs --report."),
        (wanted.folds, wanted.folds != 1, "--folds must be 2 or more, or 0 for no validation."),
        (wanted.jobs, resamples, "--jobs has no effect without --bootstrap, or the validation in --report."),
        (wanted.seed is not None, resamples or kind == "select", f"In {kind}, --seed needs --bootstrap or --report."),
        (wanted.seed, (wanted.seed or 0) >= 0, "--seed must be 0 or more."),
        (n_from_standard_input, n_from_standard_input == 1, "Only one of the files can be standard input."),
        (
            len(more_tables) > 1,
            wanted.form != "csv",
            f"A CSV holds one table, and {' and '.join(more_tables)} each give their own. Use --format json.",
        ),
        (
            wanted.exponentiate and more_tables,
            wanted.form != "csv",
            f"The CSV holds the table of {''.join(more_tables)}, so --exponentiate has no effect. Use --format json.",
        ),
    ]
    for asked, possible, refusal in needs:
        if asked and not possible:
            raise click.UsageError(refusal)
