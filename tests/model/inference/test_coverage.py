"""95% intervals hold the truth about 95% of the time, on synthetic data."""

import numpy as np
import pandas as pd

import mpr

REPLICATES, ROWS = 300, 300
BETA, ALPHA = np.array([-0.3, 0.5]), np.array([0.4, 0.15])
NEW, REFERENCE = pd.DataFrame({"x": [1.0]}), pd.DataFrame({"x": [0.0]})


def test_coverage(family):
    rng = np.random.default_rng(0)
    b, a, t = BETA.sum(), ALPHA.sum(), 0.6
    truth = {
        "survival": np.exp(-family.cumulative_hazard(t, b, a)),
        "hazard": family.hazard(t, b, a),
        "median": family.time_at(np.log(2), b, a),
        "hazard ratio": family.hazard(t, b, a) / family.hazard(t, BETA[0], ALPHA[0]),
    } | dict(zip(["beta 0", "beta 1", "alpha 0", "alpha 1"], [*BETA, *ALPHA], strict=True))
    limits = []
    for _ in range(REPLICATES):
        x, end = rng.uniform(-2, 2, ROWS), rng.exponential(4, ROWS)
        time = family.time_at(rng.exponential(size=ROWS), BETA[0] + BETA[1] * x, ALPHA[0] + ALPHA[1] * x)
        result = mpr.fit({"t": np.minimum(time, end), "d": time < end, "x": x}, time="t", event="d", family=family.name)
        tables = [
            result.predict_survival(NEW, t),
            result.predict_hazard(NEW, t),
            result.predict_quantile(NEW),
            result.hazard_ratio(NEW, REFERENCE, t),
            result.summary(),
        ]
        limits.append([np.concatenate([table[side] for table in tables]) for side in ("lower", "upper")])
    (lower, upper), values = np.swapaxes(limits, 0, 1), list(truth.values())
    coverage = pd.Series(((lower < values) & (values < upper)).mean(axis=0), truth)
    print(coverage.round(3).to_dict())
    three_standard_errors = 3 * np.sqrt(0.95 * 0.05 / REPLICATES)
    assert (abs(coverage - 0.95) < three_standard_errors).all(), coverage
