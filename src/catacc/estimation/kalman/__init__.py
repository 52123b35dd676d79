"""A square-root extended Kalman filter and smoother for sparse tracking.

It follows Seago, Griesbach, Woodburn and Vallado, "Sequential Orbit-Estimation with Sparse
Tracking". Start reading at ``_filter_smoother``, which alternates the time and measurement updates.
"""
