"""An extended Kalman filter and smoother for sparse tracking, after Seago et al.."""
