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
from mpr.model.printout import heading
from mpr.model.printout.heading import Kind
from mpr.model.printout.layout import printable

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
        encoding = sys.stdout.encoding or "utf-8"
        click.echo("\n\n".join(_paragraphs(found)).encode(encoding, "backslashreplace").decode(encoding))
    elif found.wanted.form == "json":
        click.echo(json.dumps(_content(found), indent=2, allow_nan=False))
    else:
        table = found.predictions
        if table is None:
            table = tables.coefficients(found, found.wanted.exponentiate).reset_index()
            # A spreadsheet would run a name that starts like a formula. The apostrophe marks it as text.
            table["term"] = table["term"].str.replace(r"^(?=\s*[=+\-@]|[\t\r])", "'", regex=True)
        click.echo(table.to_csv(index=False, lineterminator="\n").encode(), nl=False)
        for note in _notes(found) + (found.bootstrap.notes if found.bootstrap else []):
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
        lines = tables.description(found) + tables.cautions(found)
        above = "\n".join(fill(printable(line), 100, subsequent_indent="  ") for line in lines)
        scale, shape = (tables.ratios(found, component) for component in ("scale", "shape"))
        paragraphs = [above, _aligned([*scale, [""] * len(scale[0]), *shape], words=(0, 4))]
    else:
        paragraphs = [repr(part) for part in (found.result, found.bootstrap) if part]
    if found.predictions is not None:
        rows = tables.predictions(found.predictions, found.wanted.mean)
        paragraphs += [fill(tables.about_predictions(found), 100), _aligned(rows)]
    return paragraphs


def _aligned(rows: tables.Rows, words: tuple[int, ...] = ()) -> str:
    """Numbers to the right, and the columns of `words` to the left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    forms = [f"{'<' if at in words else '>'}{width}" for at, width in enumerate(widths)]
    return "\n".join("  ".join(map(format, row, forms)).rstrip() for row in rows)


def _content(found: Analysis) -> dict[str, Any]:
    result, model = found.result, found.model
    content = {name: getattr(result, name) for name in STATISTICS}
    if model.get("criterion") or result.criterion != "bic":
        content |= {"criterion": result.criterion, result.criterion: getattr(result, result.criterion)}
    if model["reference_time"] is not None:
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
