"""Fit spans: their schedule, their observations and their first guesses."""
