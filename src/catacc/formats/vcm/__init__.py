"""Vector covariance messages of the US Space Force."""
