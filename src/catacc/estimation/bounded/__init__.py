"""Estimators for errors of which only a bound is known."""
