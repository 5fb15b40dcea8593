"""An aim is a named bundle of `select`'s options. An option that is given beside it wins.

An aim also does what no option can. "explain" makes `Procedure` search among unpenalised fits. "predict" brings in
`wary`, `SHAPE_EVENTS_TO_PREDICT` and `Handling.guarded`. So giving an aim's options without the aim is another method.
"""

from typing import Any

AIMS: dict[str, dict[str, Any]] = {
    "explain": {"grouped": True, "reference_time": "median", "criterion": "abic"},
    "predict": {
        "penalty": "lasso",
        "grouped": True,
        "criterion": "aicc",
        "tuning": "steady",
        "family": "auto",
        "reference_time": "median",
        "curves": True,
        "incomplete": "keep",
    },
}
#: To predict, a level needs this many events for a shape of its own. One that is merely bounded is still too noisy.
SHAPE_EVENTS_TO_PREDICT = 10


class _LeftOut:
    def __repr__(self) -> str:
        return "BY_AIM"

    def __reduce__(self) -> str:
        return "BY_AIM"  # so that a copy, such as scikit-learn makes of parameters, is the same object


#: The default of an option that an aim may set. With no aim, the option is then the paper's.
BY_AIM: Any = _LeftOut()
