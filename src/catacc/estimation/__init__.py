"""Orbits from measurements. So far it serves reference orbits alone, and nothing here is public."""
