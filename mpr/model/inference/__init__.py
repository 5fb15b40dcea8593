"""What a fit says of its coefficients and its rows: intervals, tests, ratios and residuals."""

from mpr import old_paths

__getattr__ = old_paths.forwarder(__name__)  # this was once a module
