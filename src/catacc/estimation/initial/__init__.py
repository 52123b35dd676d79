"""Orbits to start a fit from."""
