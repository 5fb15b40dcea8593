"""Survival curves with no model."""
