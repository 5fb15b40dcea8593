"""`mpr fit`, `mpr select` and `mpr stepwise`."""

from typing import Any

import click

import mpr
from mpr.cli import flags, messages, parsing, waiting


@click.command(cls=parsing.Command)
@flags.with_shared(
    click.option("--penalty", metavar="NAME", help="lasso, scad or alasso.  [default: none]"),
    click.option("--lam", type=float, multiple=True, metavar="L [L]", help="One lambda, or the scale's and shape's."),
    *flags.PENALISED,
)
def fit(lam: tuple[float, ...], **given: Any) -> None:
    """Fit a model to a FILE, or to standard input if FILE is -.

    \b
    Example:
      mpr fit trial.csv --time months --event status --scale "age + stage" --shape stage
    """
    _run("fit", given | {"lam": lam or None})


@click.command(cls=parsing.Command)
@flags.with_shared(
    click.option(
        "--aim",
        metavar="NAME",
        help="explain or predict. Each has its own defaults, and a flag beside it wins.  [default: the paper's method]",
    ),
    click.option("--penalty", metavar="NAME", help="lasso, scad or alasso.  [default: alasso]"),
    click.option("--tuning", metavar="NAME", help="separate, single or steady lambdas.  [default: separate]"),
    *flags.SELECTING,
    *flags.PENALISED,
)
def select(**given: Any) -> None:
    """Select variables in a FILE, or in standard input if FILE is -.

    \b
    Examples:
      mpr select trial.csv --time days --event died --aim explain --compare arm --times 365 --report trial.html
      mpr select trial.csv --time days --event died --aim predict --validate-on other.csv
      mpr select trial.csv --time "days / 30.44" --event "status == 2" --format csv > model.csv
    """
    _run("select", given)


@click.command(cls=parsing.Command)
@flags.with_shared(*flags.SELECTING)
def stepwise(**given: Any) -> None:
    """Select whole terms stepwise, in a FILE, or in standard input if FILE is -.

    \b
    Example:
      mpr stepwise trial.csv --time months --event status
    """
    _run("stepwise", given)


def _run(kind: str, given: dict[str, Any]) -> None:
    reading, model, wanted = flags.sort(kind, given)
    with waiting.stopping_at_once():
        from mpr.cli import analysis, output, saving
        from mpr.model.procedure.plan import check_options

        try:
            check_options(kind, **model)
        except mpr.DataError as error:
            raise click.UsageError(messages.in_command_terms(error)) from None
        if wanted.report:
            saving.check_target(wanted.report, [reading.file, wanted.predict, wanted.validate_on])
        found = analysis.fitted(kind, reading, model, wanted)
    with waiting.stopping_at_once(unless=(wanted.jobs or 1) > 1):  # joblib must stop its workers
        found = analysis.resampled(found)
    try:
        if wanted.report:
            with waiting.stopping_at_once(), waiting.clock("Drawing the report"):
                from mpr.cli.report import page

                html = page(found)
            saving.replace(wanted.report, html)
    finally:  # a report that cannot be written does not cost the result
        output.write(found)
