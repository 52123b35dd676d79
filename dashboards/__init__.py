"""Pages drawn from a warehouse."""

from catacc.dashboards._page import draw_dashboard
from catacc.dashboards._screen_plot import screening_page

__all__ = ["draw_dashboard", "screening_page"]
