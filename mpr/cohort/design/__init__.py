"""From a formula to a standardised matrix."""
