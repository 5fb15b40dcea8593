"""The three ways to a result: at given tuning parameters, at tuned ones, and stepwise."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from mpr import options
from mpr.cohort.cohort import Cohort
from mpr.model.procedure import cautions
from mpr.model.procedure.aims import BY_AIM
from mpr.model.procedure.plan import plan
from mpr.model.procedure.procedure import OnFits, Procedure
from mpr.model.result import Result

Time = str | tuple[str, str]
Terms = str | Sequence[str] | None


def fit(
    data: Any,
    *,
    time: Time,
    event: str | None = None,
    entry: str | None = None,
    counts: str | None = None,
    weights: str | None = None,
    cluster: str | None = None,
    scale: Terms = None,
    shape: Terms = None,
    family: str = "weibull",
    reference_time: float | str | None = None,
    keep: Terms | Mapping[str, Terms] = None,
    incomplete: str = "drop",
    penalty: str | None = None,
    lam: float | tuple[float, float] | None = None,
    grouped: bool = False,
    standardize: bool = True,
) -> Result:
    """Fit a model by maximum likelihood, with or without a penalty.

    Parameters
    ----------
    data : DataFrame
        A pandas or Polars frame, or a dict of columns.
    time : str or (str, str)
        The column of times, perhaps with a change of unit (``"days / 30.44"``), or the days between two dates
        (``"end - start"``). A time of 0 is taken as half the smallest positive time, with a warning.

        A pair ``("lower", "upper")`` gives bounds on each time, and takes no `event`. Equal bounds are an exact time.
        A row with no upper bound is right-censored, and one with no lower bound, or 0, is left-censored.
    event : str, optional
        The column that marks events (0/1, true/false, yes/no, dead/alive, event/censored), or a comparison such as
        ``"status == 2"``, ``"status > 0"`` or ``"status in (1, 2)"``. Without it, nothing is censored.
    entry : str, optional
        The time at which each row came under observation, counted from the same origin as `time`. Several
        (entry, time] rows for one person give covariates that change with time; name the person in `cluster`.
    counts : str, optional
        How many people each row stands for. The result is that of repeating the row.
    weights : str, optional
        Sampling or inverse-probability weights. They are scaled to a mean of 1, and the covariance is robust.
    cluster : str, optional
        The column that marks rows which are not independent. The covariance is robust, and resampling keeps each
        cluster whole.
    scale : str or list of str, optional
        A formula such as ``"age + C(stage) * log(size)"``, or a list of columns. The default is ``"."``: every column
        that has no other use, less those that cannot be covariates, which a warning names. These are IDs, free text,
        dates, and empty, constant or duplicate columns.
    shape : str or list of str, optional
        The same for the shape; ``"1"`` is a constant. By default, the same as `scale`. A level with too few events to
        bound a shape of its own takes the one that the others share, and the printout names it.
    family : {"weibull", "gompertz", "loglogistic", "weibull_aft", "lognormal"}
    reference_time : float or "median", optional
        The time at which the scale is measured in the families ``"weibull"`` and ``"loglogistic"``; the others need
        none. The default is 1, as in the paper, so that the model depends on the unit of time. With ``"median"``, the
        median of the times whether censored or not, it does not.
    keep : str, list of str or dict, optional
        Terms that are never penalised or dropped, in whichever component offers them: ``"trt + age"``. For one
        component only, write ``dict(scale="trt")``.
    incomplete : {"drop", "keep"}
        What becomes of a row that lacks a covariate. By default it is dropped, with a warning. With ``"keep"``, a
        factor gains the level ``(missing)``, and a number gets its median and an indicator, such as ``missing(age)``.
        Covariates that are missing in the same rows share one indicator. New rows are filled in alike. This suits
        prediction, but it can bias an explanation, since a filled-in covariate is only partly adjusted for. A row that
        lacks its time or its event is always dropped.
    penalty : {"lasso", "scad", "alasso"}, optional
    lam : float or (float, float), optional
        The tuning parameter, or one for the scale and one for the shape. As in the paper, the penalty is multiplied
        by n.
    grouped : bool
        Whether the penalty acts on whole terms, such as a factor, a spline or an interaction. Reference levels and
        contrasts then change nothing. An interaction that is kept brings its main effects with it.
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

    Notes
    -----
    In the penalty and in BIC, n is the number of people. That is the number of rows, or the sum of `counts`. Weights
    do not change n, and nor do clusters, with one exception: a row that begins just when a censored row of its cluster
    ends carries on the same person, and adds nobody. Without `cluster` nothing shows which rows are one person's, so
    each counts.
    """
    procedure, cohort = plan(
        "fit",
        data,
        time=time,
        event=event,
        entry=entry,
        counts=counts,
        weights=weights,
        cluster=cluster,
        scale=scale,
        shape=shape,
        family=family,
        reference_time=reference_time,
        keep=keep,
        incomplete=incomplete,
        penalty=penalty,
        lam=lam,
        grouped=grouped,
        standardize=standardize,
    )
    return _result(procedure, cohort)


def select(
    data: Any,
    *,
    time: Time,
    event: str | None = None,
    entry: str | None = None,
    counts: str | None = None,
    weights: str | None = None,
    cluster: str | None = None,
    scale: Terms = None,
    shape: Terms = None,
    aim: str | None = None,
    family: str = BY_AIM,
    reference_time: float | str | None = None,
    keep: Terms | Mapping[str, Terms] = None,
    incomplete: str = BY_AIM,
    penalty: str = BY_AIM,
    grouped: bool = BY_AIM,
    criterion: str | None = None,
    curves: bool = BY_AIM,
    tuning: str = BY_AIM,
    seed: int = 0,
    standardize: bool = True,
    progress: bool = BY_AIM,
) -> Result:
    """Select variables, for an `aim` or by the paper's method.

    With no aim, this is the penalised fit whose tuning parameters give the least BIC, and at the result's ``lam``
    :func:`fit` returns the same fit. Options marked ``BY_AIM`` are then the paper's: the Weibull, the adaptive LASSO
    on single columns, separate tuning parameters, no curves, and complete rows only. With an aim, the answer does not
    depend on the unit of time or on how the covariates are coded. :func:`fit` describes the other arguments.

    The unpenalised fit need not exist: a level may have no events, columns may be collinear, and coefficients may
    outnumber events. The adaptive LASSO then takes its weights from a ridge fit.

    Parameters
    ----------
    aim : {"explain", "predict"}, optional
        What the model is for. An aim sets the other options, and one that is given beside it wins.

        ``"explain"`` asks which covariates matter. The penalty proposes models of whole terms, each is judged by the
        adjusted BIC of its unpenalised fit, and the best are improved a term at a time. That unpenalised fit is
        returned.

        ``"predict"`` asks what will happen to new people. It gives one shrunken model, in the best family, with curves
        where they pay. It keeps incomplete rows, and holds each number between its 1st and 99th percentiles. It
        predicts for any new row, with one warning for those with a missing value, an unseen level or a far value.
    family : str
        As in :func:`fit`, or ``"auto"`` to select in each family and take the one with the least criterion.
    penalty : {"alasso", "lasso", "scad"}
    criterion : {"bic", "ebic", "abic", "aic", "aicc"}, optional
        With no aim, BIC, or the extended BIC if coefficients outnumber events. The adjusted BIC allows for weights,
        clusters and the number of terms on offer; it is only for ``aim="explain"`` and :func:`stepwise`. AIC keeps
        more, and ``"aicc"`` corrects it for few events.
    curves : bool
        Whether each numeric covariate also offers a *bend*, such as ``bend(age)``: what a natural cubic spline adds to
        its straight line. A bend is kept only with its line, whose coefficient is then the average slope. The shape is
        offered bends only with over 500 events, and a covariate that the formula already transforms gets none.
    tuning : {"separate", "single", "steady"}
        A tuning parameter for each of scale and shape, or one for both. ``"steady"`` is for prediction: each has its
        own, which leaves a usual value only as far as the criterion clearly asks.
    seed : int
        For differential evolution. The same seed gives the same result.
    progress : bool
        Whether a search that takes over a second shows its progress on standard error. With an aim, it does.

    Returns
    -------
    Result
    """
    shown = aim is not None if progress is BY_AIM else options.flag("progress", progress)
    procedure, cohort = plan(
        "select",
        data,
        time=time,
        event=event,
        entry=entry,
        counts=counts,
        weights=weights,
        cluster=cluster,
        scale=scale,
        shape=shape,
        family=family,
        reference_time=reference_time,
        keep=keep,
        incomplete=incomplete,
        aim=aim,
        penalty=penalty,
        grouped=grouped,
        criterion=criterion,
        curves=curves,
        tuning=tuning,
        seed=seed,
        standardize=standardize,
    )
    return _result(procedure, cohort, shown)


def stepwise(
    data: Any,
    *,
    time: Time,
    event: str | None = None,
    entry: str | None = None,
    counts: str | None = None,
    weights: str | None = None,
    cluster: str | None = None,
    scale: Terms = None,
    shape: Terms = None,
    family: str = "weibull",
    reference_time: float | str | None = None,
    keep: Terms | Mapping[str, Terms] = None,
    incomplete: str = "drop",
    criterion: str | None = None,
    curves: bool = False,
) -> Result:
    """Select whole terms by BIC, or another criterion, forwards and backwards, with no penalty.

    Each step adds or drops the one term, in either component, that lowers the criterion most. The search runs from the
    full model and from the empty one, and the better end is returned. A model whose likelihood has no maximum is passed
    over. A factor's levels stay together, and an interaction keeps its main effects. The arguments are those of
    :func:`fit` and :func:`select`.

    Returns
    -------
    Result
    """
    procedure, cohort = plan(
        "stepwise",
        data,
        time=time,
        event=event,
        entry=entry,
        counts=counts,
        weights=weights,
        cluster=cluster,
        scale=scale,
        shape=shape,
        family=family,
        reference_time=reference_time,
        keep=keep,
        incomplete=incomplete,
        criterion=criterion,
        curves=curves,
    )
    return _result(procedure, cohort)


def _result(procedure: Procedure, cohort: Cohort, progress: bool = False) -> Result:
    with _progress(progress) as on_fits:
        run = procedure.run(cohort, on_fits)
    cautions.warn_of(run)
    result = Result(*run)
    result._soundness.warn_of_coefficients()
    return result


@contextmanager
def _progress(shown: bool) -> Iterator[OnFits]:
    if not shown:  # even a disabled bar starts a thread
        yield lambda done, total: None
        return
    from tqdm import tqdm

    with tqdm(desc="Tuning", unit=" fits", delay=1, leave=False) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield advance
