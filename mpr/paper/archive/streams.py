"""NumPy does not promise that a seed gives the same random numbers for ever. This notices when it no longer does."""

import math

import numpy as np

DRAWS = 100_000  # enough to reach the rare branches of the samplers' tails


def changed(archived: dict[str, float]) -> list[str]:
    """The samplers that no longer give what they gave. Other draws move a mean far more than rounding does."""
    return [
        name for name, mean in probe().items() if not math.isclose(mean, archived.get(name, math.nan), rel_tol=1e-9)
    ]


def probe() -> dict[str, float]:
    """A weighted mean of many draws from each sampler that the design or the tuner uses."""
    samplers = {
        "standard_normal": lambda rng: rng.standard_normal(DRAWS),
        "normal": lambda rng: rng.normal(-0.5, 1, DRAWS),
        "standard_exponential": lambda rng: rng.standard_exponential(DRAWS),
        "exponential": lambda rng: rng.exponential(2, DRAWS),
        "random": lambda rng: rng.random(DRAWS),
        "uniform": lambda rng: rng.uniform(0.5, 1, DRAWS),
        "integers": lambda rng: rng.integers(1, 20, DRAWS) + rng.integers(2**31, size=DRAWS) / 2**31,
        "permutation": lambda rng: rng.permutation(DRAWS),
    }
    seed = np.random.SeedSequence(0, spawn_key=(1, 2))
    weights = np.arange(DRAWS)  # so that the order of the draws counts
    return {
        name: float(np.average(draw(np.random.default_rng(seed)), weights=weights)) for name, draw in samplers.items()
    }
