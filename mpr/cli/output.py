"""An analysis on standard output, as a table, CSV or JSON."""

import json
import math
import re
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
from mpr.model.printout.layout import WIDTH, aligned, printable, wrapped

LIKE_A_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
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
    """One table: that of --predict, --compare or --validate-on, or else the coefficients."""
    notes = _notes(found)
    if found.bootstrap:
        notes += found.bootstrap.notes
    if found.predictions is not None:
        table = found.predictions
    elif found.comparison is not None:
        table = found.comparison.assign(value=found.comparison["value"].map(_as_text))
        notes.append(tables.about_comparison(found))
    elif found.external:
        table = found.external.validation.summary().reset_index()
        notes += tables.about_external(found.external)
    else:
        table = tables.coefficients(found, found.wanted.exponentiate).reset_index()
        table["term"] = table["term"].map(_as_text)
    click.echo(table.to_csv(index=False, lineterminator="\n").encode(), nl=False)
    for note in notes:
        click.echo(f"Note: {printable(note)}", err=True)


def _as_text(cell: object) -> object:
    """A spreadsheet would run a name that starts like a formula. The apostrophe marks it as text."""
    return f"'{cell}" if isinstance(cell, str) and LIKE_A_FORMULA.match(cell) else cell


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
    if found.comparison is not None:
        rows = tables.comparison(found.comparison, str(found.wanted.compare))
        paragraphs += [fill(printable(tables.about_comparison(found)), WIDTH), aligned(rows, words=(0, 2))]
    if found.external:
        rows = tables.measures(found.external.validation)
        paragraphs += [wrapped(tables.about_external(found.external)), aligned(rows, words=[0])]
    return paragraphs


def _content(found: Analysis) -> dict[str, Any]:
    result, model = found.result, found.model
    content = {name: getattr(result, name) for name in STATISTICS}
    if result._procedure.aim:
        content["aim"] = result._procedure.aim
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
    if found.comparison is not None:
        content["comparison"] = {
            "covariate": found.wanted.compare,
            "notes": [tables.about_comparison(found)],
            "estimates": _records(found.comparison),
        }
    if found.external:
        content["validation"] = {
            "file": str(found.wanted.validate_on),
            "n": found.external.n,
            "n_events": found.external.n_events,
            "notes": tables.about_external(found.external),
            "measures": _records(found.external.validation.summary().reset_index()),
        }
    return content


def _records(table: pd.DataFrame) -> list[dict]:
    """JSON has no number for NaN or infinity."""
    spelt: dict[Any, str] = {math.inf: "Infinity", -math.inf: "-Infinity"}
    rows = table.to_dict("records")
    return [{key: None if pd.isna(value) else spelt.get(value, value) for key, value in row.items()} for row in rows]
