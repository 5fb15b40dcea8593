"""From a fit and new rows to curves."""

from mpr import old_paths

__getattr__ = old_paths.forwarder(__name__)  # this was once a module
