"""An analysis on standard output, as a table, CSV or JSON."""

import json
import math
import sys
from textwrap import fill
from typing import Any

import click
import pandas as pd

from mpr.cli import tables
from mpr.cli.analysis import Analysis
from mpr.cohort.cohort import COMPONENTS
from mpr.model.printout import heading
from mpr.model.printout.heading import Kind
from mpr.model.printout.layout import WIDTH, aligned, wrapped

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


def write(found: Analysis) -> None:
    if found.wanted.form == "table":
        _write_text(found)
    elif found.wanted.form == "json":
        click.echo(json.dumps(_content(found), indent=2, allow_nan=False))
    else:
        _write_csv(found)


def _write_text(found: Analysis) -> None:
    """A character that the terminal cannot show is spelt out."""
    encoding = sys.stdout.encoding or "utf-8"
    text = "\n\n".join(_paragraphs(found))
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))


def _write_csv(found: Analysis) -> None:
    table = found.predictions
    if table is None:
        table = tables.coefficients(found, found.wanted.exponentiate).reset_index()
        # A spreadsheet would run a name that starts like a formula. The apostrophe marks it as text.
        table["term"] = table["term"].str.replace(r"^(?=\s*[=+\-@]|[\t\r])", "'", regex=True)
    click.echo(table.to_csv(index=False, lineterminator="\n").encode(), nl=False)
    notes = _notes(found)
    if found.bootstrap:
        notes += found.bootstrap.notes
    for note in notes:
        click.echo(f"Note: {note}", err=True)


def _notes(found: Analysis) -> list[str]:
    """With what the printout says and a table of numbers cannot."""
    run = found.result._run
    lines = heading.lines(run, Kind.PREMISE)
    if run.families:  # the title names the family that was chosen
        lines += heading.lines(run, Kind.TITLE)
    return [line.text for line in lines] + found.result.notes


def _paragraphs(found: Analysis) -> list[str]:
    if found.wanted.exponentiate:
        scale, shape = (tables.ratios(found, component) for component in COMPONENTS)
        gap = [""] * len(scale[0])
        above = wrapped(tables.description(found) + tables.cautions(found))
        paragraphs = [above, aligned([*scale, gap, *shape], words=(0, 4))]
    else:
        paragraphs = [repr(part) for part in (found.result, found.bootstrap) if part]
    if found.predictions is not None:
        rows = tables.predictions(found.predictions, found.wanted.mean)
        paragraphs += [fill(tables.about_predictions(found), WIDTH), aligned(rows)]
    return paragraphs


def _content(found: Analysis) -> dict[str, Any]:
    result, model = found.result, found.model
    content = {name: getattr(result, name) for name in STATISTICS}
    if model.get("criterion") or result.criterion != "bic":
        content |= {"criterion": result.criterion, result.criterion: result._run.value()}
    if result._cohort.reference is not None:
        content["reference_time"] = result.reference_time
    table = tables.coefficients(found, found.wanted.exponentiate).reset_index()
    content |= {"notes": _notes(found), "coefficients": _records(table)}
    if found.bootstrap:
        content["bootstrap"] = {name: getattr(found.bootstrap, name) for name in ("n_resamples", "n_failed", "notes")}
    if found.predictions is not None:
        content["predictions"] = _records(found.predictions)
    return content


def _records(table: pd.DataFrame) -> list[dict]:
    """JSON has no number for NaN or infinity."""
    spelt: dict[Any, str] = {math.inf: "Infinity", -math.inf: "-Infinity"}
    rows = table.to_dict("records")
    return [{key: None if pd.isna(value) else spelt.get(value, value) for key, value in row.items()} for row in rows]
