"""The numerical propagator and SGP4."""
