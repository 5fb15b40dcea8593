import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def trial():
    """Synthetic: x and the factor act on the scale, z on the shape, and noise on neither. Times are near 1."""
    rng, n = np.random.default_rng(5), 160
    x, z, noise = rng.normal(size=(3, n))
    group = rng.choice(list("abc"), n)
    failure = (rng.exponential(size=n) / np.exp(0.9 * x + 0.8 * (group == "c"))) ** np.exp(-0.2 - 0.35 * z)
    censoring = rng.exponential(4, n)
    outcome = {"time": np.minimum(failure, censoring), "event": (failure < censoring).astype(int)}
    return pd.DataFrame(outcome | {"x": x, "z": z, "noise": noise, "group": group})
