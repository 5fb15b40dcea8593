"""The three ways to a result: at given tuning parameters, at tuned ones, and stepwise."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from mpr.errors import warn
from mpr.kernel.penalties import PENALTIES
from mpr.model.checks import options
from mpr.model.prepare import prepare
from mpr.model.procedure import Procedure
from mpr.model.result import Result
from mpr.selection.estimate import Estimate

TUNINGS = ("single", "separate")
Terms = str | Sequence[str] | None


def fit(
    data: Any,
    *,
    time: str,
    event: str,
    scale: Terms = None,
    shape: Terms = None,
    family: str = "weibull",
    penalty: str | None = None,
    lam: float | tuple[float, float] | None = None,
    standardize: bool = True,
) -> Result:
    """Fit a model by maximum likelihood, with or without a penalty.

    Parameters
    ----------
    data : DataFrame
        A pandas or Polars frame, or a dict of columns. Rows with a missing value in a column that the model uses are
        dropped, with a warning.
    time : str
        The column of positive times, perhaps with a change of unit: ``"days / 30.44"``.
    event : str
        The column that marks events (0/1, true/false, yes/no, dead/alive, event/censored), or a comparison such as
        ``"status == 2"``, ``"status > 0"`` or ``"status in (1, 2)"``.
    scale : str or list of str, optional
        A formula such as ``"age + C(stage) * log(size)"``, or a list of columns. By default, every other column.
    shape : str or list of str, optional
        The same for the shape; ``"1"`` is a constant. By default, the same as `scale`.
    family : {"weibull", "gompertz", "loglogistic"}
    penalty : {"lasso", "scad", "alasso"}, optional
    lam : float or (float, float), optional
        The tuning parameter, or one for the scale and one for the shape. As in the paper, the penalty is multiplied
        by the number of rows.
    standardize : bool
        Whether the penalty acts on columns scaled to unit variance. Results are in the data's units either way.

    Returns
    -------
    Result

    Raises
    ------
    DataError
        If the data, a formula or an option cannot be used.
    ConvergenceError
        If no maximum was found.
    """
    penalty = None if penalty is None else options.choice("penalty", penalty, PENALTIES)
    pair = options.tuning_parameters(penalty, lam)
    cohort = prepare(data, time, event, scale, shape, family, options.flag("standardize", standardize) or not penalty)
    return Result(*Procedure("fit", family, penalty, pair).run(cohort))


def select(
    data: Any,
    *,
    time: str,
    event: str,
    scale: Terms = None,
    shape: Terms = None,
    family: str = "weibull",
    penalty: str = "alasso",
    tuning: str = "separate",
    seed: int = 0,
    standardize: bool = True,
    progress: bool = False,
) -> Result:
    """Select variables: the penalised fit whose tuning parameters give the least BIC.

    :func:`fit` describes the other arguments, and at the result's ``lam`` it returns the same fit.

    Parameters
    ----------
    penalty : {"alasso", "lasso", "scad"}
    tuning : {"separate", "single"}
        A tuning parameter for each of scale and shape, or one for both.
    seed : int
        For differential evolution. The same seed gives the same result.
    progress : bool
        Whether a search that takes over a second counts its fits on standard error.

    Returns
    -------
    Result
    """
    penalty, tuning = options.choice("penalty", penalty, PENALTIES), options.choice("tuning", tuning, TUNINGS)
    seed, progress = options.whole_number("seed", seed), options.flag("progress", progress)
    cohort = prepare(data, time, event, scale, shape, family, standardize)
    with _counter(progress) as count:
        run = Procedure("select", family, penalty, tuning=tuning, seed=seed).run(cohort, count)
    _warn_of_failures(run.estimate)
    return Result(*run)


def stepwise(
    data: Any, *, time: str, event: str, scale: Terms = None, shape: Terms = None, family: str = "weibull"
) -> Result:
    """Select whole terms by BIC, forwards and backwards, with no penalty.

    Each step adds or drops the one term, in either component, that lowers BIC most. The search runs from the full
    model and from the empty one, and the better end is returned. A factor's levels stay together, and an interaction
    keeps its main effects. The arguments are those of :func:`fit`.

    Returns
    -------
    Result
    """
    cohort = prepare(data, time, event, scale, shape, family)
    run = Procedure("stepwise", family).run(cohort)
    _warn_of_failures(run.estimate)
    return Result(*run)


@contextmanager
def _counter(shown: bool) -> Iterator[Callable[[int], object]]:
    if shown:
        from tqdm import tqdm

        with tqdm(desc="Tuning", unit=" fits", delay=1, leave=False) as bar:
            yield bar.update
    else:  # even a disabled bar starts a thread
        yield lambda fits: None


def _warn_of_failures(estimate: Estimate) -> None:
    if estimate.n_failed > 0.1 * estimate.n_tried:
        warn(
            f"{estimate.n_failed} of the {estimate.n_tried} fits tried did not converge. None of them was chosen, but "
            "a better model may have been missed. Try fewer terms in the shape."
        )
