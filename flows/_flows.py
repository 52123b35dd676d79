"""The Prefect flows, gathered in one module. Importing it imports Prefect.

A deployment stores its flow's module path, and those made with catacc 0.1.0 name this one.
"""

from catacc.flows._assess import assess_flow
from catacc.flows._fit import fit_flow
from catacc.flows._watch import watch_flow

__all__ = ["assess_flow", "fit_flow", "watch_flow"]
