"""`aim="explain"`, against trying every model, and in what it must find. Data are synthetic, or the veterans'."""

import pickle
from itertools import compress, product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import comb

import mpr
from mpr.paper.simulation.design import example

MODEL = {"time": "time", "event": "event"}
TRUE = {"scale": {"x1", "x7", "x8"}, "shape": {"x1", "x5", "x6"}}


def explain(data, **options):
    return mpr.select(data, **MODEL | options, aim="explain")


def kept(result):
    return {part: set(result.coef[part].loc[lambda coef: coef != 0].index) - {"Intercept"} for part in TRUE}


def with_noise(data, count, seed=0):
    return data.join(pd.DataFrame(np.random.default_rng(seed).normal(size=(len(data), count))).add_prefix("noise"))


@pytest.mark.parametrize("replicate", range(3))
def test_it_is_the_best_of_all_models(replicate):
    data, names = example(100, replicate=replicate), ["x1", "x6", "x7"]
    subsets = [list(compress(names, marks)) or "1" for marks in product([0, 1], repeat=3)]
    fits = [mpr.fit(data, **MODEL, scale=a, shape=b, reference_time="median") for a, b in product(subsets, subsets)]
    best = min(fits, key=lambda fit: fit.bic)
    result = explain(data, scale=names, criterion="bic")
    assert_allclose(result.summary().query("selected").astype(float), best.summary().astype(float), atol=1e-6)
    assert (result.penalty, result.refit()) == (None, result)


def test_the_adjusted_bic_counts_terms(veteran):
    result = mpr.select(veteran, time="months", event="status", scale="trt + celltype + karno + age", aim="explain")
    chosen = (result.wald().drop("joint", level="component").df > 0).sum()
    assert result.edf > chosen + 2  # celltype has three columns
    assert result.abic == pytest.approx(result.bic + 8 / (8 + 50) * 2 * np.log(comb(8, chosen)))
    assert pickle.loads(pickle.dumps(result)).abic == result.abic


@pytest.mark.parametrize("criterion", ["bic", "abic", "aic"])
def test_it_does_not_end_behind_stepwise(criterion):
    for replicate in range(8):
        data = example(100, replicate=replicate)
        stepwise = mpr.stepwise(data, **MODEL, reference_time="median", criterion=criterion)
        assert getattr(explain(data, criterion=criterion), criterion) < getattr(stepwise, criterion) + 1e-6


def test_it_finds_the_truth_among_a_thousand_columns():
    assert kept(explain(with_noise(example(500), 1000), reference_time=1)) == TRUE


def test_noise_stays_out_even_where_the_family_is_wrong():
    for seed in range(5):
        data = with_noise(example(300, replicate=seed)[["time", "event"]], 1000, seed)
        assert kept(explain(data)) == {"scale": set(), "shape": set()}


def test_copies_of_a_person_in_a_cluster_add_no_evidence():
    for replicate in range(5):
        people = example(300, replicate=replicate)
        copies = people.loc[people.index.repeat(5)].rename_axis("person").reset_index()
        once, five_times = (
            kept(explain(people, reference_time=1)),
            kept(explain(copies, reference_time=1, cluster="person")),
        )
        assert all(five_times[part] <= once[part] for part in TRUE)
        assert five_times["scale"] >= {"x1", "x7"}


def test_weights_keep_less_noise_than_under_bic():
    false = {"abic": 0, "bic": 0}
    for replicate, criterion in product(range(10), false):
        data = example(500, replicate=replicate).assign(w=np.random.default_rng(replicate).lognormal(size=500))
        result = explain(data, weights="w", reference_time=1, criterion=criterion)
        false[criterion] += sum(len(names - TRUE[part]) for part, names in kept(result).items())
        assert any("weights or clusters" in note for note in result.notes) == (criterion == "bic")
    assert false["abic"] < false["bic"] / 2


def test_counts_are_repeated_rows():
    data = example(150).assign(people=np.random.default_rng(0).integers(1, 4, 150))
    repeated = data.loc[data.index.repeat(data.people)].drop(columns="people")
    assert_allclose(explain(data, counts="people").coef, explain(repeated).coef, atol=1e-6)


def test_there_is_no_cliff_where_coefficients_pass_events():
    rng = np.random.default_rng(0)
    trt = np.arange(120) % 2
    life = rng.exponential(np.exp(1.2 * trt))
    data = pd.DataFrame({"time": np.minimum(life, np.sort(life)[44]), "event": life < np.sort(life)[44], "trt": trt})
    prices = []
    for count in range(17, 26):  # from 38 coefficients to 54, with 44 events
        result = explain(with_noise(data, count), keep=None)
        assert "trt" in kept(result)["scale"]
        prices.append((result.abic - result.bic) / (result.edf - 2))
    assert np.ptp(prices) < 1.5


def test_an_interaction_keeps_its_main_effects_and_keep_holds():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(400, 3)), columns=list("abc")).assign(event=1)
    data["time"] = rng.exponential(np.exp(0.6 * data.a * data.b))
    for grouped in (True, False):
        result = explain(data, scale="a * b + c", keep={"shape": "c"}, grouped=grouped)
        assert kept(result) == {"scale": {"a", "b", "a:b"}, "shape": {"c"}}


def test_a_level_with_no_events_does_not_cost_its_factor(veteran):
    data = veteran.assign(celltype=veteran.celltype.astype(object))
    data.loc[data.index[data.status == 0][0], "celltype"] = "other"
    result = mpr.select(data, time="months", event="status", scale="celltype + karno", aim="explain")
    assert result.coef["scale", "celltype[T.squamous]"] < -0.5
    assert any("No events" in note and "celltype = other" in note for note in result.notes)


def test_an_option_beside_the_aim_wins_and_is_listed(veteran):
    result = mpr.select(veteran, time="months", event="status", scale="karno", aim="explain", family="loglogistic")
    assert result.family == "loglogistic"
    assert "family=loglogistic" in repr(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"aim": "explian"}, "Did you mean 'explain'"),
        ({"aim": "explain", "standardize": False}, "aim='explain'.*standardize=False"),
        ({"criterion": "abic"}, 'needs aim="explain"'),
    ],
)
def test_what_has_no_meaning_is_refused(options, message):
    with pytest.raises(mpr.DataError, match=message):
        mpr.select(example(100), **MODEL, **options)
