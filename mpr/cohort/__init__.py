"""From a data frame to the rows and columns that can be fitted.

`prepare` runs the steps, and returns a `Cohort`. A message names the column, the first few rows, and what to do.
"""
