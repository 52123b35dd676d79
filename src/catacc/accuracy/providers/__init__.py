"""Providers side by side, on the objects and times that they share."""
