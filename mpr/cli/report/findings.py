"""The report's first screen: what was found, how well the model predicts, and how far to trust both."""

import math
from typing import Any

import pandas as pd

from mpr.cli import messages
from mpr.cli.analysis import Analysis
from mpr.cli.report.markup import Markup, tag
from mpr.model.printout import effects, heading
from mpr.model.printout.effects import Covariate, Told
from mpr.model.printout.heading import Kind
from mpr.model.printout.sentences import some
from mpr.model.procedure import cautions
from mpr.model.resampling.bootstrap import ENOUGH
from mpr.model.resampling.validation import Validation

MOST_STATEMENTS = 7  # on the first screen
MOST_NAMED = 8
#: A calibration slope, or a ratio of observed to expected events, is remarked on outside these limits.
WELL_CALIBRATED = (0.8, 1.25)
#: In these families no hazard ratio is constant, whatever the shape depends on.
NEVER_PROPORTIONAL = ("loglogistic", "lognormal")


def in_words(found: Analysis, covariates: list[Covariate]) -> list[Told]:
    result, source = found.result, found.effects_from
    needed = result.summary()["selected"]
    if source is not result:
        needed |= source.summary()["share_selected"] > 0

    def hazard_ratio(*arguments: Any) -> pd.DataFrame:
        """Resampling cannot measure what the result itself cannot, such as a level that has no events."""
        table = source.hazard_ratio(*arguments)
        if source is not result:
            table.loc[result.hazard_ratio(*arguments)["lower"].isna(), ["lower", "upper"]] = math.nan
        return table

    return [effects.tell(result._cohort, each, hazard_ratio, needed.to_numpy()) for each in covariates]


def first_screen(told: list[Told]) -> list[Told]:
    """The leading covariates, as many as there is room for."""
    n_statements = 0
    for place, each in enumerate(told):
        n_statements += len(each.statements)
        if n_statements > MOST_STATEMENTS:
            return told[:place]
    return told


def section(found: Analysis, kept: list[Covariate], told: list[Told]) -> list[Markup]:
    """`kept` has all the covariates in the model, and `told` has the words for the leading ones."""
    parts = [tag("p", *_what_was_kept(found, kept))]
    if told:
        parts.append(tag("ul", *(item for each in told for item in items(found, each)), class_="effects"))
        parts.append(tag("p", *_how_to_read(found, len(kept) - len(told)), class_="aside"))
    parts.append(tag("p", tag("strong", "How well it predicts."), " ", _performance(found)))
    parts.append(tag("p", tag("strong", "How sure this is."), " ", *_certainty(found, kept), class_="caution"))
    return parts


def items(found: Analysis, told: Told) -> list[Markup]:
    """One covariate's sentences, as the items of a list."""
    covariate = told.covariate
    more = []
    if covariate.is_curved:
        more.append(f"The effect of {covariate.name} is a curve.")
    if told.n_untold:
        more.append(f"The table of ratios has {_count(told.n_untold, 'more level')} of {covariate.name}.")
    if len(covariate.partners) > 1 or len(told.settings) == effects.MOST_SETTINGS:
        more.append(f"This effect depends on {_joined(covariate.partners)}.")
    if found.bootstrap and found.selects and not covariate.is_held:
        share = effects.share_kept(found.result._cohort, found.bootstrap.coef, covariate)
        more.append(f"{share:.0%} of the resamples kept {covariate.name}.")

    lines = [
        [tag("strong", f"{subject}."), " ", verdict, " ", tag("span", figures, class_="figures")]
        for subject, verdict, figures in told.statements
    ]
    if more:
        lines[-1] += [" ", tag("span", " ".join(more), class_="aside")]
    return [tag("li", *line) for line in lines]


def _what_was_kept(found: Analysis, covariates: list[Covariate]) -> list[str]:
    result = found.result
    kept = [each.name for each in covariates]
    offered = list(result.covariates)
    indicators = effects.kept_indicators(result._run)
    units = "rows" if result.n == len(result.outcomes) else "people"
    said = [f"The model rests on {result.n:,} {units}, with {_count(result.n_events, 'event')}. "]

    out_of_reach = cautions.effects_out_of_reach(result._run)

    if not offered:
        said.append("It was given no covariates, so it predicts the same for everyone.")
    elif not found.selects:
        said += ["It was given ", tag("strong", _joined(kept)), ", and nothing was selected."]
    elif not kept and not indicators:
        said.append(f"It kept no covariate, of the {len(offered):,} offered.")
        if not out_of_reach:
            said.append(" That does not show that they have no effect: the data may be too few to find one.")
    elif kept:
        said += [f"Of the {_count(len(offered), 'covariate')} offered, it kept ", tag("strong", _joined(kept)), "."]
        dropped = [name for name in offered if name not in kept + indicators]
        if 0 < len(dropped) <= MOST_NAMED:
            said.append(f" It dropped {_joined(dropped)}.")
        held = [each.name for each in covariates if each.is_held]
        if held:
            said.append(f" It was told to keep {_joined(held)}.")

    if indicators:
        said.append(f" It uses whether a value is missing, for {_joined(indicators)}.")
    if out_of_reach:
        said += [" ", tag("strong", out_of_reach.replace("`", ""))]
    return said


def _joined(names: list[str]) -> str:
    if 1 < len(names) <= MOST_NAMED:
        return f"{', '.join(names[:-1])} and {names[-1]}"
    return some(names, MOST_NAMED)


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _how_to_read(found: Analysis, n_more: int) -> list[str]:
    said = [f"The next section has {_count(n_more, 'more covariate')}. "] if n_more else []
    said += [
        "The hazard is the rate of events among those still at risk: a ratio of 2 is twice the rate, with the other "
        "covariates alike. Brackets hold 95% intervals. Times are in the unit of the data's ",
        tag("code", found.result.time_name),
        ".",
    ]
    if found.result.family in NEVER_PROPORTIONAL:
        family = found.result._cohort.problem.family.title
        said.append(f" {family} models make every hazard ratio change with time, whatever the data.")
    return said


def _performance(found: Analysis) -> str:
    """By the other cohort, if it is truly another, and otherwise by cross-validation. Never by the fitted rows."""
    test = found.external
    if test and not test.overlaps:
        size = f"n = {test.n:,}, with {_count(test.n_events, 'event')}"
        said = [f"It was tested on another cohort, {test.name} ({size}).", *_measures(test.validation)]
        if test.is_doubted:
            said.append("Read the warnings about that file before you rely on these figures.")
        if found.validation and found.validation.concordance is not None:
            said.append(
                f"In cross-validation, it picked the earlier event {found.validation.concordance:.0%} of the time."
            )
    elif found.validation:
        said = ["The whole analysis was repeated on part of the rows, and tested on the rest."]
        said += _measures(found.validation)
    else:
        said = [
            "It was not tested on rows that it had not seen. The plots of its fit use the rows that it was fitted to, "
            "so they flatter it."
        ]
    if test and test.overlaps:
        said.append(f"{test.name} repeats rows that were fitted, so it is no fair test.")
    return " ".join(said)


def _measures(validation: Validation) -> list[str]:
    said = []
    if validation.concordance is not None:
        said.append(
            f"Of two rows, it picked the one with the earlier event {validation.concordance:.0%} of the time, where "
            "chance gives 50%."
        )
    return [*said, _against_no_covariates(validation.summary()), *_miscalibration(validation)]


def _against_no_covariates(summary: pd.DataFrame) -> str:
    model, plain = summary.loc["loglik"]
    likelier_by = round(model - plain, 1)
    if "integrated_brier" not in summary.index:
        if likelier_by > 0:
            return f"Its log-likelihood there was {likelier_by:,.1f} above that of a model with no covariates."
        return "By its log-likelihood there, it predicted no better than a model with no covariates."

    model, plain = summary.loc["integrated_brier"]
    gain = round(1 - model / plain, 2)
    if gain <= 0:
        return "It predicted survival no better than a model with no covariates."
    # A few wild predictions hardly move the Brier score, but the log-likelihood shows them.
    ending = "." if likelier_by >= 0 else ", but its log-likelihood was worse."
    return f"Its error in predicting survival was {gain:.0%} less than with no covariates{ending}"


def _miscalibration(validation: Validation) -> list[str]:
    said = []
    least, greatest = WELL_CALIBRATED
    events = validation.observed_over_expected
    if events is not None and events < 1 / effects.EXTREME:
        said.append("It expected far too many events, as happens when a few predictions are wild.")
    elif events is not None and not least <= events <= greatest:
        said.append(f"There were {effects.short(events)} times as many events as it expected.")

    slope = validation.calibration_slope
    if slope is not None and not least <= slope <= greatest:
        fault = "were too small" if slope > greatest else "were too large"
        if slope <= 0:
            fault = "did not hold"
        said.append(f"The differences that it predicted {fault} (calibration slope {slope:.2f}).")
    return said


def _certainty(found: Analysis, kept: list[Covariate]) -> list[str]:
    result, bootstrap = found.result, found.bootstrap
    said = []
    if bootstrap and found.effects_from is bootstrap:
        allowance = ", so they allow for the selection" if found.selects else ""
        said.append(f"The intervals come from repeating the analysis on {bootstrap.n_resamples} resamples{allowance}.")
        if bootstrap.n_resamples < ENOUGH:
            said.append("With so few resamples, they are only a rough guide.")
    elif found.selects and kept:
        said.append("The same data chose the model, and the intervals ignore that, so they are too narrow.")
    elif found.selects:
        said.append("Another sample might keep some covariates.")
    else:
        said.append("The intervals hold if the model was chosen before the data were seen.")
    if kept and bootstrap and found.effects_from is result:
        said.append("With so many covariates, resampling gives no better ones.")

    if kept and result._procedure.aim == "predict":
        said.append("This model was made to predict: it shrinks every effect, and some that it keeps may be noise.")
    elif kept and result.penalty:
        said.append("The penalty pulls these ratios towards 1.")
    if kept and found.selects and len(kept) < len(result.covariates.columns):
        said.append("An association need not be a cause, and a dropped covariate may still matter.")
    elif kept:
        said.append("An association need not be a cause.")

    parts: list[str] = [" ".join(said)]
    n_warnings = len(messages.warnings_shown())
    if n_warnings:
        parts += [" The analysis gave ", tag("a", _count(n_warnings, "warning"), href="#warnings"), "."]
    n_cautions = len(heading.lines(result._run, Kind.CAUTION))
    if n_cautions:
        parts += [" The ratios come with ", tag("a", _count(n_cautions, "more caution"), href="#ratios"), "."]
    return parts
