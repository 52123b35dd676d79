"""Questions that the curves answer."""

from catacc.planning._predict import predict

__all__ = ["predict"]
