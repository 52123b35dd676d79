"""Outliers in raw ranges and range rates, found with no orbit."""
