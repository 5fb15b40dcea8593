"""The notch on one synthetic data set: the first that the study draws at n = 500 with 25% censoring."""

from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import brentq

from mpr.paper.notch import curvature
from mpr.paper.notch.replicates import scad_of
from mpr.paper.simulation.design import TRUTH, Scenario
from mpr.plot import style
from mpr.selection.demonstration import smoothed_absolute

SCENARIO = Scenario("inferred", 0.25, 500)
#: alpha_5, among all the coefficients.
WATCHED = TRUTH.shape[1] + 5


class Mechanism:
    def __init__(self) -> None:
        self.scad = scad_of(SCENARIO.draw(SCENARIO.generator(0, 0)))
        #: The middle of the notch where the watched coefficient passes the upper knot.
        self.lam = self._crossing(0.01, 0.3, WATCHED, 1)

    def _beyond(self, lams: np.ndarray) -> np.ndarray:
        """How far beyond each knot the middle of the differences lies, by lambda, coefficient and knot."""
        theta = self.scad.fit(np.column_stack([lams, lams])).theta
        return smoothed_absolute(theta + curvature.STEP)[:, :, None] - np.outer(lams, curvature.KNOTS)[:, None]

    def _crossing(self, low: float, high: float, coefficient: int, knot: int) -> float:
        return brentq(lambda lam: self._beyond(np.array([lam]))[0, coefficient, knot], low, high, xtol=1e-8)

    def _lams(self) -> np.ndarray:
        """A grid, which would miss every notch, with points in and beside each, and many across the watched one."""
        grid = self.lam * np.linspace(0.6, 1.25, 66)
        crosses = np.diff(self._beyond(grid) > 0, axis=0) & self.scad.problem.is_slope[:, None]
        notches = [self._crossing(grid[point], grid[point + 1], *which) for point, *which in np.argwhere(crosses)]
        beside = np.add.outer(notches, [-3e-4, 0, 3e-4])
        return np.unique(np.concatenate([grid, beside.ravel(), self.lam + np.linspace(-1.5e-4, 1.5e-4, 151)]))

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The estimate, BIC and standard error by lambda, with the right curvature and with finite differences."""
        lams = self._lams()
        pairs = np.column_stack([lams, lams])
        fits = self.scad.fit(pairs)
        curves = {"estimate": fits.theta[:, WATCHED]}
        bends = {"analytic": curvature.analytic(fits), "finite": curvature.finite_difference(self.scad, fits, pairs)}
        for name, n_sigma in bends.items():
            curves[f"bic_{name}"] = curvature.bic(self.scad, fits, n_sigma)
            curves[f"se_{name}"] = curvature.standard_errors(fits, n_sigma)[:, WATCHED]
        return pd.DataFrame(curves, index=pd.Index(lams, name="lam"))

    @property
    def notch(self) -> pd.DataFrame:
        """The rows of `curves` at which finite differences take more than half off the standard error."""
        near = self.curves.loc[self.lam - 1e-3 : self.lam + 1e-3]
        return near[near["se_finite"] < near["se_analytic"] / 2]

    def figure(self) -> Figure:
        figure, grid = style.panels(2, 2, height=5.6)
        (jump, wide), (bic, se) = grid
        knot = curvature.A * self.lam
        offsets = np.linspace(-4, 4, 400) * curvature.STEP
        shortfall = curvature.half_smoothed(knot + offsets, self.lam) - curvature.half_smoothed(2 * knot, self.lam)
        jump.plot(offsets / curvature.STEP, shortfall * 1e6, **style.line(1) | {"linestyle": "-"})
        jump.set(title="1. The penalty jumps", xlabel="(α₅ − 3.7 λ) × 10,000", ylabel="(J − its limit) × 10⁶")

        close = self.curves.loc[self.lam - 1.6e-4 : self.lam + 1.6e-4]
        zoomed = (close.index - self.lam) * 1e4
        lines = {
            "finite": {"label": "finite differences", "color": style.COLOURS[1], "linestyle": "-"},
            "analytic": {"label": "analytic", "color": style.COLOURS[0], "linestyle": "--"},
        }
        for name, line in lines.items():
            wide.plot(self.curves[f"bic_{name}"], **line)
            bic.plot(zoomed, close[f"bic_{name}"], **line)
            se.plot(zoomed, close[f"se_{name}"], **line)
        wide.set(title="2. BIC has notches", xlabel="λ", ylabel="BIC")
        bic.set(title="3. One notch, enlarged", ylabel="BIC")
        se.set(title="4. The SE vanishes", ylabel="Standard error of α₅")
        for ax in (bic, se):
            ax.set_xlabel(f"(λ − {self.lam:.4f}) × 10,000")
        style.legend(figure, handles=wide.get_lines(), loc="outside lower center", ncols=2)
        return figure
