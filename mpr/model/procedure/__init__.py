"""From the options and a cohort to a `Run`. `plan` checks the options, and `procedure` carries them out.

- Before a fit, `rare_levels` (by `cells`) and `collinear` find what the rows cannot estimate, which `held` records.
- `basis` (by `blocks`) forms the columns to search over. `wary` rescales them if the aim is to predict.
- After a fit, `failure` says why it cannot be shown, and `spikes` may ask for it again with less in the shape.
- `units` warns before the run, and `cautions` after it. `other_lambdas` fits a finished run at other lambdas.
"""

from mpr import old_paths

__getattr__ = old_paths.forwarder(__name__)  # this was once a module
