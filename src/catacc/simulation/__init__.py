"""Simulated data with known truth. So far it serves the demo alone, and nothing here is public."""
