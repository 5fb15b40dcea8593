"""Warnings for a fit whose answer depends on the units of the data."""

import numpy as np

from mpr.cohort.cohort import Cohort
from mpr.errors import listing, warn
from mpr.kernel.families import FAMILIES

#: A median time further than this factor from 1 is far from it.
FAR = 10


def warn_of_reference_time(cohort: Cohort) -> None:
    if cohort.reference is None and FAMILIES[cohort.family].unit_matters and cohort.formulas[1].variables:
        median = cohort.median_time
        if not 1 / FAR <= median <= FAR:
            warn(
                f"The scale is measured at time 1, but the median time is {median:.4g}. With covariates in the shape, "
                "the scale's coefficients then describe a time far from most of the data, and the model changes with "
                'the unit of time. Give reference_time="median", or reference_time=1 to keep it as it is.'
            )


def warn_of_raw_units(cohort: Cohort) -> None:
    for design in cohort.designs[: 1 if cohort.formulas[0] == cohort.formulas[1] else 2]:
        if (odd := np.flatnonzero((design.spread < 0.05) | (design.spread > 20))).size:
            warn(
                "With standardize=False, the penalty and the threshold for zero act on "
                f"{listing(design.encoding.names[at] for at in odd)} in their own units, in which their standard "
                "deviations are far from 1."
            )
    # The size of a typical shape coefficient: for Gompertz, 1 over the mean time, and otherwise 1.
    if cohort.formulas[1].variables and not 0.05 < cohort.mean_time ** FAMILIES[cohort.family].shape_dimension < 20:
        warn(
            "With standardize=False, the penalty and the threshold for zero act on a shape that is measured per unit "
            "of time. Choose a unit in which the mean time is near 1."
        )
