"""Observations in fixed columns, one to a line."""
