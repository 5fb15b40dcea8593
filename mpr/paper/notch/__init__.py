"""A guess, made after seeing the paper's numbers, at why its intervals for SCAD are too short.

This is deliberately faulty arithmetic. The package's own SCAD uses none of it.
"""
