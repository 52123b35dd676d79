"""Reference orbits, against which each vector's error is measured."""
