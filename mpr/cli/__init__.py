"""The command line. Commands import what they need as they run, so that help is immediate."""

from typing import Any

import click

import mpr
from mpr.cli import messages
from mpr.cli.model_commands import fit, select, stepwise
from mpr.cli.reproduce import reproduce
from mpr.cli.verify import verify


class _Commands(click.Group):
    """Turns our errors and warnings into plain lines on standard error."""

    def invoke(self, ctx: click.Context) -> Any:
        with messages.showing_warnings():
            try:
                return super().invoke(ctx)
            except BrokenPipeError:  # the reader has had enough, and click ends quietly
                raise
            except (mpr.DataError, mpr.ConvergenceError, OSError) as error:
                raise click.ClickException(messages.in_command_terms(error)) from None
            except MemoryError:
                raise click.ClickException("There is not enough memory. Use fewer rows or terms.") from None
            except KeyboardInterrupt:
                click.echo("\nAborted!", err=True)
                ctx.exit(130)  # what a shell reports for Ctrl-C


@click.group(
    cls=_Commands,
    commands=[fit, select, stepwise, reproduce, verify],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(mpr.__version__, prog_name="mpr")
def main() -> None:
    """Variable selection in survival models whose scale and shape both depend on covariates.

    \b
    Examples:
      mpr select trial.csv --time months --event status
      mpr select trial.csv --time months --event status --aim explain --report trial.html
      mpr reproduce --out results
      mpr verify
    """
