"""Prefect flows that fill a warehouse.

``assess``, ``fit`` and ``serve`` need nothing set up. ``assess_flow``, ``fit_flow`` and
``watch_flow`` are the flows themselves, to deploy or to call from a flow of your own; only they
import Prefect.
"""

from typing import TYPE_CHECKING

from catacc.flows._demo import demo
from catacc.flows._launch import assess, fit, forget
from catacc.flows._serve import serve
from catacc.flows.runtime.server import switch_off_telemetry
from catacc.tasks.record_run import RunSummary

if TYPE_CHECKING:
    from catacc.flows._flows import assess_flow, fit_flow, watch_flow

__all__ = [
    "RunSummary",
    "assess",
    "assess_flow",
    "demo",
    "fit",
    "fit_flow",
    "forget",
    "serve",
    "watch_flow",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    switch_off_telemetry()
    from catacc.flows import _flows

    return getattr(_flows, name)


def __dir__() -> list[str]:
    return __all__
