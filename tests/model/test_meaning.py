"""What a result means must hold whatever options are combined. Every pair of them occurs here. Data are synthetic."""

import pickle
from functools import partial
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mpr
from mpr.kernel.families import FAMILIES

pytestmark = pytest.mark.filterwarnings("ignore::mpr.DataWarning")

WAYS = {
    "paper": mpr.select,
    "grouped scad": partial(mpr.select, grouped=True, penalty="scad"),
    "lasso by aic": partial(mpr.select, penalty="lasso", criterion="aic"),
    "refit": lambda data, **model: mpr.select(data, **model, grouped=True).refit(),
    "stepwise": mpr.stepwise,
    "explain": partial(mpr.select, aim="explain", progress=False),
    "predict": partial(mpr.select, aim="predict", progress=False),
}
#: The ways whose answer no coding may change.
INVARIANT = ("grouped scad", "refit", "stepwise", "explain", "predict")
KINDS = {
    "censored": {"time": "t", "event": "d"},
    "entry": {"time": "t", "event": "d", "entry": "start"},
    "intervals": {"time": ("lower", "upper")},
    "weights": {"time": "t", "event": "d", "weights": "w"},
    "clusters": {"time": "t", "event": "d", "cluster": "home"},
}
CHOICES = {
    "way": list(WAYS),
    "kind": list(KINDS),
    "family": list(FAMILIES),
    "curves": [False, True],
    "incomplete": ["drop", "keep"],
}
TERMS = ["age", "site", "arm", "arm:age", "placebo", "dose"]


def every_pair():
    """A few dozen settings among which each value of each option meets each value of each other."""
    pairs = {values: set(combinations(enumerate(values), 2)) for values in product(*CHOICES.values())}
    unmet = set().union(*pairs.values())
    while unmet:
        best = max(pairs, key=lambda values: len(pairs[values] & unmet))
        unmet -= pairs[best]
        yield dict(zip(CHOICES, best, strict=True))


SETTINGS = list(every_pair())
every_setting = pytest.mark.parametrize("setting", SETTINGS, ids=lambda each: "-".join(map(str, each.values())))


def draw(seed, n=200):
    """`placebo` and `dose` do nothing, `dose` is skewed and has gaps, and the site "e" has about three people."""
    rng = np.random.default_rng(seed)
    age, placebo = rng.normal(size=n), rng.integers(2, size=n)
    site = rng.choice(list("abcde"), n, p=[0.35, 0.3, 0.2, 0.135, 0.015])
    arm = rng.choice(["new", "old"], n)
    dose = np.where(rng.random(n) < 0.1, np.nan, rng.lognormal(size=n))
    life = (rng.exponential(size=n) / np.exp(0.6 * age + 0.8 * (site == "b"))) ** np.exp(-0.4 * (arm == "new"))
    end = rng.exponential(4, n)
    t, d = np.minimum(life, end), life <= end
    bounds = {"lower": np.where(d, 0.8 * t, t), "upper": np.where(d, 1.3 * t, np.nan)}
    design = {
        "start": np.where(t > 0.1, rng.uniform(0, 0.1, n), 0),
        "w": rng.uniform(0.5, 2, n),
        "home": np.arange(n) // 2,
    }
    covariates = {"age": age, "site": site, "arm": arm, "placebo": placebo, "dose": dose}
    return pd.DataFrame({"t": t, "d": d} | covariates | bounds | design)


def analyse(data, setting, terms=TERMS, **more):
    options = {name: setting[name] for name in ("family", "curves", "incomplete")}
    model = KINDS[setting["kind"]] | {"scale": " + ".join(terms), "reference_time": "median"}
    return WAYS[setting["way"]](data, **model, **options, **more)


def test_a_null_effect_is_significant_as_often_as_the_level_says():
    p = pd.DataFrame(SETTINGS * 4)
    p["value"] = [
        analyse(draw(seed), setting, keep={"scale": "placebo"}).summary().p_value["scale", "placebo"]
        for seed, setting in enumerate(SETTINGS * 4)
    ]
    assert p.value.notna().all()
    assert 0.01 < (p.value < 0.05).mean() < 0.11
    assert 0.38 < (p.value < 0.5).mean() < 0.62
    for option in CHOICES:
        assert (p.value < 0.05).groupby(p[option]).mean().max() <= 0.25, option


@every_setting
def test_on_other_people_it_is_never_far_worse_than_no_covariates(setting):
    result = analyse(draw(SETTINGS.index(setting)), setting)
    others = draw(1000, 400).dropna(subset="dose")
    if setting["way"] != "predict":  # only that aim promises a sensible answer beyond the values that it saw
        others = others[others.site.isin(result.covariates.site) & (others.dose <= result.covariates.dose.max())]
    loglik = mpr.validate(result, new=others).summary().loc["loglik"]
    tolerated = 0.25 if setting["way"] == "lasso by aic" else 0.1  # AIC keeps noise in the shape, as the book warns
    assert (loglik["model"] - loglik["no_covariates"]) / len(others) > -tolerated


@pytest.mark.parametrize("setting", [each for each in SETTINGS if each["way"] in INVARIANT], ids=str)
def test_no_coding_and_no_order_changes_a_hazard_ratio_or_a_concordance(setting):
    data, rng = draw(SETTINGS.index(setting)), np.random.default_rng(0)
    other = data.assign(
        **{name: data[name] * 365.25 for name in ("t", "start", "lower", "upper")},
        age=70 - 12 * data.age,
        dose=data.dose / 1000 + 3,
        placebo=2 - data.placebo,
        site=pd.Categorical(data.site, np.unique(data.site)[::-1]),
    ).set_axis([f"person {number}" for number in range(len(data))])
    shuffled = other.iloc[rng.permutation(len(data)), ::-1]
    found = []
    for fitted, terms, coded, unit in ((data, TERMS, data, 1), (shuffled, TERMS[::-1], other, 365.25)):
        result = analyse(fitted, setting, terms)
        rows = coded.dropna(subset="dose")
        ratios = result.hazard_ratio(rows.iloc[1:6], rows.iloc[:1], np.array([0.3, 1.5]) * unit)
        concordance = mpr.validate(result, new=rows).concordance or 0
        found.append([*ratios[["estimate", "lower", "upper"]].to_numpy().ravel(), concordance])
    assert_allclose(*found, rtol=2e-3)


@pytest.mark.parametrize("setting", SETTINGS[::3], ids=str)
def test_a_result_can_be_pickled_after_each_of_its_methods(setting):
    data = draw(SETTINGS.index(setting))
    result = analyse(data, setting)
    new = data.dropna(subset="dose").query("site != 'e'").iloc[:3]
    uses = [
        repr,
        lambda fit: fit.summary(exponentiate=True).to_csv(),
        lambda fit: fit.wald().to_csv(),
        lambda fit: fit.residuals().to_csv(),
        lambda fit: fit.predict_survival(new, [0.5, 1]).to_csv(),
        lambda fit: fit.predict_mean(new, 2).to_csv(),
        lambda fit: fit.predict_quantile(new, 0.2).to_csv(),
        lambda fit: fit.hazard_ratio(new, new.iloc[:1], 1).to_csv(),
        lambda fit: fit.compare("arm", [1]).to_csv(),
        lambda fit: fit.simulate(new).to_csv(),
        lambda fit: fit.penalty and fit.scan([fit.lam])[0].to_csv(),
    ]
    before = [use(result) for use in uses]
    reloaded = pickle.loads(pickle.dumps(result))
    assert [use(reloaded) for use in uses] == before
