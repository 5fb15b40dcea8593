"""`mpr reproduce`: every table and figure of the paper, a verdict and a record, written to a folder."""

import json
import textwrap
import time
from collections.abc import Iterator
from html import escape
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from mpr import version
from mpr.paper import published, verdict
from mpr.paper.beyond.families import FamilyStudy
from mpr.paper.lung import figures as lung_figures
from mpr.paper.lung import findings as lung_findings
from mpr.paper.lung import tables as lung_tables
from mpr.paper.lung.analysis import Analysis, ncctg, papers_cohort, veteran
from mpr.paper.notch import findings as notch_findings
from mpr.paper.notch.mechanism import Mechanism
from mpr.paper.notch.study import NotchStudy
from mpr.paper.record import record
from mpr.paper.settings import Settings
from mpr.paper.simulation import figures, findings, questions, rows, tables
from mpr.paper.simulation.study import Study, failures
from mpr.paper.slips import slip_table
from mpr.paper.table import Table

TITLE = "Reproduction of Jaouimaa, Ha and Burke (arXiv 1907.01511)"
SIMULATION_COLUMNS = ["design", *published.CELL, "published", "value", "mc_se", "agrees"]
Block = str | list[str]  # of the verdict: a paragraph, or the items of a list


def reproduce(settings: Settings, out: Path) -> str:
    """Write everything to `out`, and return the verdict."""
    start = time.perf_counter()
    lung = papers_cohort(settings)
    lung.tuned  # noqa: B018 (a wrong file fails before the long study, and the kernel is compiled once for all workers)
    for folder in ("tables", "figures"):
        (out / folder).mkdir(parents=True, exist_ok=True)
    _remove_other_cohort(out, lung)
    cohorts = [lung, veteran(), ncctg()]

    study = Study(settings)
    study.cells[SIMULATION_COLUMNS].to_csv(out / "simulation.csv", index=False)
    rows.write(study.results, out / "replicates.csv.gz")
    notch = NotchStudy(study)
    notch.cells[SIMULATION_COLUMNS].to_csv(out / "scad_notch.csv", index=False)

    blocks = _verdict(study, notch, lung)
    _write_page(out, blocks, _tables(study, notch, cohorts), _figures(study, notch, cohorts))
    text = "\n\n".join(_as_markdown(block) for block in [f"# {TITLE}", *blocks])
    (out / "verdict.md").write_text(text + "\n", "utf-8")
    seconds = {"this_run": round(time.perf_counter() - start, 1), "all_selections": round(60 * study.minutes, 1)}
    (out / "record.json").write_text(json.dumps(record(settings) | {"seconds": seconds}, indent=2) + "\n", "utf-8")
    return f"{text}\n\nEverything is in {out / 'index.html'}"


def _write_page(out: Path, blocks: list[Block], shown: Iterator[Table], drawn: Iterator[tuple[str, Figure]]) -> None:
    """Write index.html, and each of its tables and figures to a file of its own."""
    page = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{TITLE}</title>',
        f'<body style="font-family: sans-serif; max-width: 60em; margin: 2em auto"><h1>{TITLE}</h1>',
        f"<p>Made by mpr {version.describe()}.</p>",
        *map(_as_html, blocks),
    ]
    for table in shown:
        (out / "tables" / f"{table.name}.csv").write_text(table.csv, "utf-8")
        page.append(table._repr_html_())
    for name, figure in drawn:
        figure.savefig(out / "figures" / f"{name}.png")
        plt.close(figure)
        page.append(f'<p><img src="figures/{name}.png" alt="{name.replace("_", " ")}" style="max-width: 100%"></p>')
    (out / "index.html").write_text("\n".join(page), "utf-8")


def _remove_other_cohort(out: Path, lung: Analysis) -> None:
    """A run on the real records replaces an earlier one's synthetic tables. Never the reverse."""
    if not lung.synthetic:
        for path in [*out.glob("tables/*_synthetic.csv"), *out.glob("figures/*_synthetic.png")]:
            path.unlink()


def _verdict(study: Study, notch: NotchStudy, lung: Analysis) -> list[Block]:
    caution = " The stand-in supports no clinical conclusion." if lung.synthetic else ""
    return [
        f"Seed {study.settings.seed}, {study.settings.size}, on synthetic data. {failures(study.results)}",
        f"{verdict.on_the_simulation(study)} {verdict.on_what_is_left(study)}",
        notch_findings.sentence(notch),
        f"{verdict.on_the_claims(study)} {verdict.HOW_CLAIMS_ARE_JUDGED}",
        verdict.claim_lines(study),
        FamilyStudy(study.settings).sentence(),
        verdict.on_the_lung_data(lung) + caution,
    ]


def _as_markdown(block: Block) -> str:
    return textwrap.fill(block, 100) if isinstance(block, str) else "\n".join(f"- {line}" for line in block)


def _as_html(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{escape(block)}</p>"
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in block)}</ul>"


def _tables(study: Study, notch: NotchStudy, cohorts: list[Analysis]) -> Iterator[Table]:
    yield from (findings.agreement_table(study), findings.claims_table(study), findings.time_claims_table(study))
    yield from (findings.design_evidence(study), findings.disagreement_table(study), findings.largest_gaps(study))
    yield from (notch_findings.tally_table(notch), notch_findings.left_table(notch))
    yield from (questions.table(study), lung_findings.verdict_table(cohorts[0]), slip_table())
    yield from (*tables.all_tables(study), tables.failure_table(study))
    yield lung_tables.closeness_table(cohorts[0], study.settings)
    for analysis in cohorts:
        yield from lung_tables.all_tables(analysis)


def _figures(study: Study, notch: NotchStudy, cohorts: list[Analysis]) -> Iterator[tuple[str, Figure]]:
    for draw in (figures.published_against_ours, figures.true_model, figures.coverage):
        yield draw.__name__, draw(study)
    yield "zip_plot", notch_findings.zip_figure(notch)
    yield "scad_notch", Mechanism().figure()
    pictures = {
        "figure_1": lung_figures.bic,
        "figure_2": lung_figures.weibull_check,
        "paths": lung_figures.paths,
        "forest": lung_figures.forest,
    }
    for analysis in cohorts:
        for name, picture in pictures.items():
            yield f"{name}_{analysis.name}", picture(analysis)
