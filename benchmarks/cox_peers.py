"""scikit-survival's Cox models, as a careful user would fit them: each learns from `X` and `y` alone."""

import numpy as np
from sklearn.model_selection import StratifiedKFold
from sksurv.linear_model import CoxnetSurvivalAnalysis, CoxPHSurvivalAnalysis
from sksurv.linear_model.coxph import BreslowEstimator

from mpr.model.resampling.measures import concordant_pairs
from mpr.selection.observations import Observations

RIDGE = 1e-4  # too little to shrink anything, but a level with no events then has a finite coefficient


def survival(
    X: np.ndarray, y: np.ndarray, new: np.ndarray, times: np.ndarray, with_lasso: bool = True
) -> dict[str, np.ndarray]:
    """For each method, the survival of the rows of `new` at `times`."""
    varies = X.std(axis=0) > 0
    centre = X[:, varies].mean(axis=0)
    spread = X[:, varies].std(axis=0)
    X = (X[:, varies] - centre) / spread
    new = (new[:, varies] - centre) / spread

    coefs = {"no covariates": np.zeros(X.shape[1]), "Cox": CoxPHSurvivalAnalysis(RIDGE).fit(X, y).coef_}
    if with_lasso:
        coefs |= lasso(X, y, CoxnetSurvivalAnalysis(l1_ratio=1))
    curves = {}
    for method, coef in coefs.items():
        baseline = BreslowEstimator().fit(X @ coef, y["event"], y["time"]).cum_baseline_hazard_
        steps = np.append(0, baseline.y)  # it is 0 until the first event
        H = steps[baseline.x.searchsorted(times, "right")]
        curves[method] = np.exp(-np.outer(np.exp(new @ coef), H))
    return curves


def lasso(X: np.ndarray, y: np.ndarray, path: CoxnetSurvivalAnalysis) -> dict[str, np.ndarray]:
    """The points of the path that do best in five inner folds, by each of the two usual measures."""
    path.fit(X, y)
    concordance, likelihood = np.zeros((2, len(path.alphas_)))
    for train, test in StratifiedKFold(5, shuffle=True, random_state=0).split(X, y["event"]):
        coef = CoxnetSurvivalAnalysis(l1_ratio=1, alphas=path.alphas_).fit(X[train], y[train]).coef_
        risks = X @ np.pad(coef, [(0, 0), (0, len(path.alphas_) - coef.shape[1])], "edge")  # a path can end early
        held = Observations(y["time"][test], y["event"][test].astype(float))
        concordance += [np.divide(*concordant_pairs(held, held.copies, risk)) for risk in risks[test].T]
        likelihood += _partial_loglik(risks, y) - _partial_loglik(risks[train], y[train])
    return {
        "Cox LASSO": path.coef_[:, concordance.argmax()],
        "Cox LASSO, by likelihood": path.coef_[:, likelihood.argmax()],
    }


def _partial_loglik(risks: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Breslow's, for each column of linear predictors."""
    order = np.argsort(-y["time"])
    last_at_risk = np.searchsorted(-y["time"][order], -y["time"], "right") - 1
    at_risk = np.logaddexp.accumulate(risks[order])[last_at_risk]
    return (risks - at_risk)[y["event"]].sum(axis=0)
