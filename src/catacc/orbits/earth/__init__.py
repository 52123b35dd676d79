"""Earth orientation, precession and space weather, from their data files."""
