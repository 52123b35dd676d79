"""Seeded scenes with known truth, and measurements on them.

Tests assert on these, studies print them, and benchmarks time them.
"""
