"""What the comparison shows: agreement, the claims' verdicts, the case for the inferred design, and what is left."""

import numpy as np
import pandas as pd

from mpr.cohort.cohort import COMPONENTS
from mpr.paper import published
from mpr.paper.methods import PENALTIES, Method
from mpr.paper.simulation import agreement, claims, metrics
from mpr.paper.simulation.design import DESIGNS, Scenario
from mpr.paper.simulation.study import Study
from mpr.paper.simulation.tables import coefficient
from mpr.paper.table import Cell, Table

METRICS = published.SELECTION_METRICS + published.INFERENCE_METRICS


def agreement_table(study: Study) -> Table:
    cells = pd.concat([study.cells, study.cells.assign(table="all")])
    groups = cells.groupby(["table", "design"], sort=False)["agrees"]
    frame = groups.mean().unstack(sort=False).rename_axis(columns=None)
    frame.insert(0, "cells", groups.size().unstack(sort=False).iloc[:, 0])
    formats = dict.fromkeys(DESIGNS, ".1%")
    return Table.of("agreement", "Cells that agree, by table", frame, formats, note=f"{study.settings.size}.")


def verdicts(study: Study) -> dict[claims.Claim, dict[str, tuple[str, int, int]]]:
    """Each claim about selection and inference, judged on the paper's own tables and on each of our designs."""
    by_design = dict(list(study.cells.groupby("design")))
    sources = {"published": claims.by_metric(by_design["written"], "published")}
    sources |= {design: claims.by_metric(by_design[design], "value") for design in DESIGNS}
    return _judge(claims.SELECTION + claims.INFERENCE, sources)


def tally(study: Study, source: str = "written") -> str:
    """Such as "15 hold, 5 hold in part and 3 do not"."""
    found = [verdict[source][0] for verdict in verdicts(study).values()]
    hold, in_part, fail = map(found.count, (claims.HOLDS, claims.IN_PART, claims.FAILS))
    return f"{hold} hold, {in_part} hold in part and {fail} do not"


def verdict_table(study: Study) -> Table:
    """A line for each claim, under the design as written."""
    rows = {}
    for claim, by_source in verdicts(study).items():
        verdict = by_source["written"][0]
        topic = "Selection" if claim in claims.SELECTION else "Estimates and intervals"
        rows[topic, claim.statement] = {"verdict": Cell(verdict, bold=verdict != claims.HOLDS)}
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["topic", "the paper's claim"])
    note = f"On synthetic data under the design as written, {study.settings.size}."
    return Table.of("verdict", "Which claims hold", frame, note=note, prose=True, sections=True)


def claims_table(study: Study) -> Table:
    return _claims_table("claims", "How each claim was tested", verdicts(study), study)


def time_claims_table(study: Study) -> Table:
    times = study.times.query("design == 'written'")
    sources = {
        source: {"time": times.pivot(index=["n", "tuning"], columns="penalty", values=column)}
        for source, column in (("published", "minutes"), ("ours", "seconds"))
    }
    return _claims_table("time_claims", "The paper's claims about time", _judge(claims.TIME, sources), study)


def _judge(some: list[claims.Claim], sources: dict[str, claims.Metrics]) -> dict:
    return {claim: {name: claims.judge(claim.test(values)) for name, values in sources.items()} for claim in some}


def _claims_table(name: str, title: str, judged: dict, study: Study) -> Table:
    rows = {
        f"{claim.statement} ({claim.section})": {"test": claim.rule}
        | {
            source: Cell(f"{verdict}, {passed}/{total}", bold=verdict == claims.FAILS)
            for source, (verdict, passed, total) in by_source.items()
        }
        for claim, by_source in judged.items()
    }
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("claim (section)")
    note = f"{study.settings.size}. Each verdict comes with the number of comparisons that go the claim's way."
    return Table.of(name, title, frame, note=note, prose=True)


def spread_ratio(study: Study, design: str) -> float:
    """Our SE over the published one, summed over all cells so that rounding averages out."""
    cells = study.cells.query("design == @design and metric == 'SE'")
    return cells["value"].sum() / cells["published"].sum()


def design_evidence(study: Study) -> Table:
    """The inferred design's two changes, one at a time."""
    rows = {}
    for name, design in DESIGNS.items():
        cells = study.cells.query("design == @name and metric == 'MSE'")
        for with_intercept in (False, True):
            found = []
            for c in cells.itertuples():
                outcomes = study.results[Scenario(name, c.censoring, c.n), Method(c.penalty, c.tuning)].succeeded()
                errors = metrics.squared_error(outcomes, with_intercept)[:, COMPONENTS.index(c.component)]
                found.append((*metrics.mean(errors), len(errors)))
            value, mc_se, replicates = np.transpose(found)
            ours = cells.assign(value=value, mc_se=mc_se, replicates=replicates)
            rows[f"{design.variance:.3g}", "with intercept" if with_intercept else "slopes only"] = {
                "SE, ours / published": spread_ratio(study, name),
                "MSE, ours / published": ours["value"].sum() / ours["published"].sum(),
                "MSE cells that agree": agreement.agrees(ours).mean(),
            }
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["variance", "MSE"])
    note = f"{study.settings.size}. The first row is the written design, and the last the inferred one."
    formats = dict(zip(frame.columns, (".2f", ".2f", ".0%"), strict=True))
    return Table.of("design_evidence", "The two changes, one at a time", frame, formats, note=note)


def disagreements(study: Study) -> pd.DataFrame:
    return study.cells.query("design == 'inferred' and not agrees")


def scad_intervals(cells: pd.DataFrame) -> pd.DataFrame:
    return cells.query("penalty == 'scad' and metric in ['SEE', 'CP']")


def scad_coverage(study: Study) -> str:
    """Kept only for the first release's chapters: how often a standard error explains a coverage."""
    left = scad_intervals(disagreements(study))
    coverage, see = (left[left["metric"] == metric] for metric in ("CP", "SEE"))
    higher = (coverage["value"] > coverage["published"]).sum()
    both = coverage.merge(see, on=published.CELL[:-1])
    return (
        f"SCAD's coverage disagrees in {len(coverage)} cells, and ours is the higher in {higher}. The mean standard "
        f"error disagrees too in {len(both)} of them."
    )


def disagreement_table(study: Study) -> Table:
    counts = study.cells.query("design == 'inferred'").assign(differs=lambda cells: ~cells["agrees"])
    frame = counts.pivot_table("differs", "penalty", "metric", "sum").loc[list(PENALTIES), METRICS]
    title = "Cells that still disagree under the inferred design"
    return Table.of("disagreements", title, frame.rename(index=str.upper), note=f"{study.settings.size}.")


def largest_gaps(study: Study, count: int = 8) -> Table:
    cells = study.cells.query("design == 'inferred' and metric == 'CP'")
    worst = cells.loc[(cells["value"] - cells["published"]).abs().nlargest(count).index]
    see = study.cells.query("design == 'inferred' and metric == 'SEE'")
    worst = worst.merge(see, on=published.CELL[:-1], suffixes=("", "_see"))
    labels = [
        (table, Method(penalty, tuning).title, n, coefficient(component, index))
        for table, _, n, penalty, tuning, component, index in worst[published.CELL[:-1]].to_numpy()
    ]
    frame = pd.DataFrame(
        worst[["published", "value", "published_see", "value_see"]].to_numpy(),
        pd.MultiIndex.from_tuples(labels, names=["table", "method", "n", "coefficient"]),
        pd.MultiIndex.from_product([["CP", "SEE"], ["published", "ours"]]),
    ).sort_index()
    title = "The largest gaps in coverage, under the inferred design"
    return Table.of("largest_gaps", title, frame, ".2f", note=f"{study.settings.size}.")
