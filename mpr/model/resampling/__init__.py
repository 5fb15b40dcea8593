"""Repeating the whole procedure on other rows: the bootstrap, and cross-validation."""
