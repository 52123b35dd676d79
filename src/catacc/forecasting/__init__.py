"""Better orbits and their covariance, from each object's history."""

from catacc.forecasting.forecasts import forecast

__all__ = ["forecast"]
