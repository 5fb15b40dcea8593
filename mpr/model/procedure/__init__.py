"""From the options and a cohort to a `Run`. `plan` checks the options, and `procedure` carries them out."""

from mpr import old_paths

__getattr__ = old_paths.forwarder(__name__)  # this was once a module
