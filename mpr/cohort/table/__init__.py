"""From a data frame's columns to numbers, factors, times and events."""
