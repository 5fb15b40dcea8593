"""What the words in a column of events, and the column's name, say about which rows had the event."""

import re
from collections.abc import Sequence

from mpr.cohort.table.suspect_values import CODES

YES = frozenset(["1", "1.0", "true", "t", "yes", "y"])
NO = frozenset(["0", "0.0", "false", "f", "no", "n"])
EVENT = frozenset(["dead", "died", "death", "deceased", "event", "failed", "failure", "fail"])
CENSORED = frozenset(["alive", "living", "censored", "censor", "noevent", "survived", "suspended", "suspension"])
#: A letter has a meaning only beside its partner: F is a failure beside S, and false beside T.
LETTER_PAIRS = [("f", "s"), ("f", "c"), ("d", "a"), ("d", "c"), ("e", "c")]

# These are too loose to act on, but enough to support a proposal.
_LIKE_EVENT = re.compile(r"dea[dt]|died|deceased|expired|fail|broke|relaps|recur|progress|event")
_LIKE_CENSORED = re.compile(r"alive|living|censor|surviv|susp|running|working|free|without|^(?:no|un(?:fail|brok))")
UNKNOWN = re.compile(r"unk|missing|lost|ltfu|withdr|\?|^not(?:known|recorded|reported|available)|^n/?[akd]$|^u$")
_CENSORING_NAME = re.compile(
    r"(?<!li)cens(?!us)|zens[iu]|cnsr|suspen|alive|living|survived|survivor|(?:event|disease|relapse|progression)free$"
    r"|^(?:is|still)?(?:susp|lost|losttofollowup|ltfu|withdrawn|ongoing|running|working|operating|inservice|runout)$"
    r"|^(?:noevent|unfailed|notfailed|notdead)$"
)
_NEGATED = re.compile(r"(?:un|non|not)(?:cens|susp|alive)")


def meanings(spellings: Sequence[str]) -> list[float | None]:
    """1 for each spelling that marks an event, 0 for censoring, and None where the words do not settle it."""
    # cBioPortal writes 1:DECEASED and 0:LIVING.
    words = [re.sub(r"^[01]:(?=[a-z])", "", spelling) for spelling in spellings]
    for event, censored in LETTER_PAIRS:
        if set(words) == {event, censored}:
            return [float(word == event) for word in words]
    return [1.0 if word in YES or word in EVENT else 0.0 if word in NO or word in CENSORED else None for word in words]


def leaning(spelling: str) -> int:
    """1 if a value's label sounds like an event, -1 if it sounds like none, and otherwise 0."""
    if spelling in ("0", "1"):  # a code with no label
        return 0
    if spelling in NO or _LIKE_CENSORED.search(spelling):
        return -1
    return int(spelling in YES or bool(_LIKE_EVENT.search(spelling)))


def suggests_censoring(name: str) -> bool:
    """Whether 1 or yes in a column of this name would usually mark the rows with no event."""
    letters = re.sub(r"[^a-z]", "", name.casefold())
    return bool(_CENSORING_NAME.search(letters)) and not _NEGATED.search(letters)


def proposal(name: str, values: Sequence[object], spellings: Sequence[str]) -> str:
    """A sentence on how to say which value is the event. It picks one only where the words support it."""
    spelt = dict(zip(spellings, values, strict=True))
    if suggests_censoring(name) and (no := [spelt[word] for word in spelt if word in NO]):
        return f"The name suggests that {no[0]!r} marks an event. If so, write {comparison(name, no)}."
    unknown = [word for word in spelt if UNKNOWN.search(word)]
    censored = [word for word in spelt if word not in unknown and _LIKE_CENSORED.search(word)]
    events = [word for word in spelt if word not in unknown + censored and _LIKE_EVENT.search(word)]
    if not events and not suggests_censoring(name):
        events = [word for word in spelt if word in YES and not word[0].isdigit()]
    if events:
        advice = comparison(name, [spelt[word] for word in events])
        return f"Say which is the event, as in {advice}, which counts the other rows as censored."
    if len(censored) == 1 and len(spelt) > 1 and not unknown and censored[0] not in NO:
        return f'If every other value is an event, write event="{name} != {spelt[censored[0]]!r}".'
    codes = [spelt[word] for word in spelt if word not in ("0", "1")]
    if {"0", "1"} < set(spelt) and CODES.issuperset(codes):
        return f"If the others stand for a missing value, read the file with missing={{{name!r}: {codes}}}."
    if set(spelt) in ({"1", "2"}, {"0", "1", "2"}) and not suggests_censoring(name):  # as R's survival package has it
        return f"The codes do not say which is the event. If it is 2, say so, as in {comparison(name, [2])}."
    return f'The values do not say which is the event. Name it, in the form event="{name} == VALUE".'


def comparison(name: str, events: Sequence[object]) -> str:
    listed = ", ".join(map(repr, events))
    return f'event="{name} == {listed}"' if len(events) == 1 else f'event="{name} in ({listed})"'
