"""The model in words: what it is, what it depends on, and what it left out."""

from collections.abc import Iterator, Sequence

from mpr.cohort.cohort import COMPONENTS
from mpr.model.procedure.procedure import Run

MOST_LISTED = 12
ROLES = {
    "weibull": "The scale sets how high the hazard is. The shape sets whether it rises (above 1) or falls with time.",
    "loglogistic": "The scale sets the odds of having had the event. The shape sets how fast they grow with time.",
    "gompertz": "The scale sets the hazard at time 0. The shape is the rate at which it then grows or falls.",
    "weibull_aft": (
        "The scale is the characteristic life, by which 63% have had the event. The shape sets whether the hazard "
        "rises (above 1) or falls with time."
    ),
    "lognormal": "The scale is the median time. The shape is sigma, the standard deviation of log time.",
}


def in_words(run: Run) -> Iterator[str]:
    yield ROLES[run.cohort.family]
    selected = run.estimate.selected.tolist()
    kept: dict[str, list[str]] = {component: [] for component in COMPONENTS}
    terms = [(component, term) for component, term in run.cohort.terms if not term.line]  # the heading names curves
    for component, term in terms:
        if any(selected[column] for column in term.columns):
            kept[component].append(term.name)
    for component, names in kept.items():
        yield f"The {component} depends on {some(names)}." if names else f"The {component} is the same for everyone."

    offered = dict.fromkeys(term.name for _, term in terms)
    used = {*kept["scale"], *kept["shape"]}
    dropped = [name for name in offered if name not in used]
    if dropped:
        yield f"These terms were dropped altogether: {some(dropped)}."


def some(items: Sequence[str], most: int = MOST_LISTED) -> str:
    """The first few, and a count of the rest."""
    listed = ", ".join(items[:most])
    return f"{listed} and {len(items) - most:,} more" if len(items) > most else listed


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"
