"""Batch differential correction, by least squares and least absolute deviations."""
