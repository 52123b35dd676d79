"""Pages drawn from a warehouse."""

from catacc.dashboards._page import draw_dashboard

__all__ = ["draw_dashboard"]
