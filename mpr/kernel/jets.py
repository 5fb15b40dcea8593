"""A jet is a number with its derivatives in the two predictors: (f, f_beta, f_alpha, f_bb, f_ba, f_aa)."""

from mpr.kernel.jit import inlined

Jet = tuple[float, float, float, float, float, float]
NOTHING = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # the jet of zero


@inlined
def add(f: Jet, c: float, g: Jet) -> Jet:
    """f + c g"""
    return f[0] + c * g[0], f[1] + c * g[1], f[2] + c * g[2], f[3] + c * g[3], f[4] + c * g[4], f[5] + c * g[5]


@inlined
def chain(u: Jet, f: float, f1: float, f2: float) -> Jet:
    """f(u), by the chain rule, given the value f and its first two derivatives f1 and f2 at u."""
    _, b, a, bb, ba, aa = u
    return f, f1 * b, f1 * a, f2 * b * b + f1 * bb, f2 * b * a + f1 * ba, f2 * a * a + f1 * aa
