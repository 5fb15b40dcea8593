"""From a cohort to a result. `api` holds the public functions, and `result` what they return."""
