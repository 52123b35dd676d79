"""A catalog, a sensor network and its observations, with known truth."""

from catacc.simulation._scenario import Scenario
from catacc.simulation._scenario_file import load_scenario
from catacc.simulation._simulate import Simulation, simulate

__all__ = ["Scenario", "Simulation", "load_scenario", "simulate"]
