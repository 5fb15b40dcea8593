"""Unpenalised fits of real data against R's mpr and lifelines. See tests/reference/README.md."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mpr

REFERENCE = Path(__file__).parents[1] / "reference"
MODEL = ["data", "family", "time", "event", "scale", "shape"]
R_FITS = dict(list(pd.read_csv(REFERENCE / "r_mpr_fits.csv").groupby(MODEL)))


def r_name(term):
    return "(Intercept)" if term == "Intercept" else term.replace("[T.", "").removesuffix("]")


@pytest.mark.parametrize("model", R_FITS, ids=lambda model: "-".join(model[:3] + model[5:]))
def test_fits_match_rs(model):
    ours = mpr.fit(mpr.load(model[0]), reference_time=1, **dict(zip(MODEL[1:], model[1:], strict=True)))
    theirs = R_FITS[model]
    assert [[part, r_name(term)] for part, term in ours.coef.index] == theirs[["component", "term"]].to_numpy().tolist()
    np.testing.assert_allclose((ours.coef.to_numpy() - theirs["estimate"]) / theirs["se_exact"], 0, atol=1e-3)
    np.testing.assert_allclose(ours.se, theirs["se_exact"], rtol=1e-3)
    assert ours.loglik == pytest.approx(theirs["loglik"].iloc[0], abs=1e-6)
    assert ours.bic == pytest.approx(-2 * theirs["loglik"].iloc[0] + len(theirs) * np.log(ours.n), abs=1e-5)


@pytest.mark.parametrize("name", ["veteran", "ncctg"])
def test_a_constant_shape_is_lifelines_model(name):
    theirs = pd.read_csv(REFERENCE / "lifelines_fits.csv").query("data == @name")
    ours = mpr.fit(mpr.load(name), time="months", event="status", scale=theirs["scale"].iloc[0], shape="1")
    assert ours.loglik == pytest.approx(theirs["loglik"].iloc[0], abs=1e-6)

    # To the accelerated-failure-time form, with the delta method for the covariance.
    beta, alpha = ours.coef["scale"], ours.coef["shape", "Intercept"]
    estimate = np.append(-beta / np.exp(alpha), alpha)
    jacobian = np.diag(np.append(np.full(len(beta), -np.exp(-alpha)), 1))
    jacobian[:-1, -1] = -estimate[:-1]
    order = [*(("lambda_", term) for term in beta.index), ("rho_", "Intercept")]
    theirs = theirs.set_index(["parameter", "term"]).loc[order]
    np.testing.assert_allclose((estimate - theirs["estimate"]) / theirs["se"], 0, atol=1e-3)
    np.testing.assert_allclose(np.sqrt(np.diag(jacobian @ ours.cov.to_numpy() @ jacobian.T)), theirs["se"], rtol=1e-3)
