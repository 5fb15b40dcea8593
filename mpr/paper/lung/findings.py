"""What a cohort's analysis shows, in sentences that the build computes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.model.result import Result
from mpr.paper import published
from mpr.paper.lung import comparison
from mpr.paper.lung.analysis import Analysis, Fits
from mpr.paper.lung.figures import LASSO
from mpr.paper.methods import SIX, UNPENALISED
from mpr.paper.table import Table
from mpr.plot.landscape import bic_landscape


def notice(analysis: Analysis) -> str:
    """What a reader must know first about the paper's cohort, in Markdown."""
    if not analysis.synthetic:
        return "**This page analyses the records given to the build,** as the paper's own. No patient's row is shown."
    return (
        "**The data on this page are synthetic.** We found no public copy of the paper's records, so we made a "
        "stand-in whose unpenalised fit is the published one. It can test whether the published penalised fits follow "
        "from the published unpenalised fit by the paper's method. It cannot verify that fit, or anything about the "
        "patients, and it supports no clinical conclusion."
    )


def kept(analysis: Analysis, result: Result, component: str) -> str:
    """The covariates in one component, as a phrase."""
    marks = comparison.selections(analysis, result).xs(component, level="component")
    return _phrase(marks.index[marks["selected"]])


def consensus(analysis: Analysis) -> str:
    """Kept only for the first release's chapters: what the six methods agree on, in either component."""
    marks = pd.concat([comparison.selections(analysis, analysis.tuned[m])["selected"] for m in SIX], axis=1)
    used = marks.groupby("covariate", sort=False).any()
    always, never = used.index[used.all(axis=1)], used.index[~used.any(axis=1)]
    return f"All six methods use {_phrase(always)}, and all drop {_phrase(never)}."


def widest_gaps(analysis: Analysis) -> str:
    """Kept only for the first release's chapters: where our models differ most in size from the published ones."""
    theirs = published.lung_summary()
    sentences = []
    for version, fits in analysis.versions.items():
        method = SIX[int(np.argmax([abs(fits[m].edf - theirs.at[m, "edf"]) for m in SIX]))]
        sentences.append(
            f"At the {version}, the degrees of freedom differ most for {method.title}: {fits[method].edf:.1f} against "
            f"the paper's {theirs.at[method, 'edf']:.1f}."
        )
    if emptied := [m.title for m in SIX if analysis.tuned[m].edf_shape < 1.5 <= theirs.at[m, "edf_shape"]]:
        sentences.append(f"Our tuning empties the shape, where the paper's does not, for {' and for '.join(emptied)}.")
    return " ".join(sentences)


def _phrase(names: pd.Index) -> str:
    words = [name if name[:2].isupper() or name.startswith("Karnofsky") else name.lower() for name in names]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]])) or "nothing"


def verdicts(analysis: Analysis) -> dict[str, tuple[str, str]]:
    """For each lung-cancer table and figure: what this cohort verified, and what it could not."""
    minima = len(bic_landscape(analysis.tuned[LASSO[0]]).minima)
    closeness = comparison.all_closeness(analysis)
    at_published, tuned = (_same_marks(analysis, fits) for fits in analysis.versions.values())
    gap = (analysis.mle.coef - comparison.printed(UNPENALISED)["estimate"]).abs().max()

    def columns(table: int) -> str:
        zeros, error = closeness[:, [SIX.index(m) for m in comparison.TABLES[table][1:]]].mean(axis=1).T
        return (
            f"We keep or drop {zeros[0]:.0%} of the coefficients as the paper does at its λ, and {zeros[1]:.0%} at our "
            f"tuned λ. The root mean square differences are {error[0]:.2f} and {error[1]:.2f}."
        )

    found = {
        "Figure 1": f"BIC is jagged, as in the paper: over one λ it has {minima} local minima.",
        "Figure 2": "The check is computed and drawn.",
        "Table 4": (
            f"{at_published.selected:.0%} of the selections match at the published λ, and {tuned.selected:.0%} at our "
            f"tuned λ. If significance must match too, {at_published.both:.0%} and {tuned.both:.0%} do."
        ),
        "Table 5": columns(5) + ("" if analysis.synthetic else f" Unpenalised estimates differ by {gap:.3f} at most."),
        "Table 12": columns(12),
        "Table 13": columns(13),
    }
    limits = dict.fromkeys(found, "Nothing.") | {
        "Figure 1": "The figure's values, which are not printed.",
        "Figure 2": "The figure's values, which are not printed.",
        "Table 4": "The published times.",
    }
    if analysis.synthetic:
        limits = dict.fromkeys(found, "The unpenalised column, which the stand-in is built to match.") | {
            "Figure 1": "Where the real records' minima lie.",
            "Figure 2": "Whether a Weibull suits the real records: the stand-in is drawn from a Weibull regression.",
            "Table 4": "That the published λ minimise BIC on the real records; the times.",
        }
    return {name: (found[name], limits[name]) for name in found}


class _Matches(NamedTuple):
    """The shares of Table 4's entries that match in what is selected, and in what is significant as well."""

    selected: float
    both: float


def _same_marks(analysis: Analysis, fits: Fits) -> _Matches:
    same = pd.concat(
        comparison.selections(analysis, fits[method]).eq(comparison.printed_selections(method)) for method in SIX
    )
    return _Matches(same["selected"].mean(), same.all(axis=1).mean())


def verdict_table(analysis: Analysis) -> Table:
    frame = pd.DataFrame.from_dict(
        verdicts(analysis), orient="index", columns=["what was checked", "what could not be"]
    )
    title = f"The lung-cancer tables and figures ({analysis.title})"
    return Table.of(f"lung_verdicts_{analysis.name}", title, frame.rename_axis("item"), prose=True)
