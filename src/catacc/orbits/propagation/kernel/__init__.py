"""The compiled part of the propagator. Importing any module here imports numba.

Sixteen arcs advance together, one in each lane of a SIMD value, and no lane ever sees another's
numbers. To read it from the top: ``batch``, ``integrator``, ``_forces``, then any one force.
"""
