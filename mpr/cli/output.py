"""A result on standard output, as a table, CSV or JSON."""

import json
import sys

import click
import pandas as pd

from mpr.model.result import Result

STATISTICS = (
    "family",
    "penalty",
    "lam",
    "n",
    "n_events",
    "n_dropped",
    "n_failed",
    "loglik",
    "bic",
    "edf",
    "edf_scale",
    "edf_shape",
)


def write(result: Result, form: str) -> None:
    table = result.summary().reset_index()
    if form == "table":
        encoding = sys.stdout.encoding or "utf-8"
        click.echo(repr(result).encode(encoding, "backslashreplace").decode(encoding))
    elif form == "json":
        statistics = {name: getattr(result, name) for name in STATISTICS}
        rows = [
            {key: None if pd.isna(value) else value for key, value in row.items()} for row in table.to_dict("records")
        ]
        click.echo(json.dumps(statistics | {"notes": result.notes, "coefficients": rows}, indent=2))
    else:
        # A spreadsheet would run a name that starts like a formula. The apostrophe marks it as text.
        table["term"] = table["term"].str.replace(r"^(?=\s*[=+\-@]|[\t\r])", "'", regex=True)
        click.echo(table.to_csv(index=False, lineterminator="\n").encode(), nl=False)
        for note in result.notes:
            click.echo(f"Note: {note}", err=True)
