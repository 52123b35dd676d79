"""A catalog, a sensor network and its observations, with known truth."""

from catacc.simulation.run import Simulation, simulate
from catacc.simulation.scenario import Scenario
from catacc.simulation.scenario_file import load_scenario

__all__ = ["Scenario", "Simulation", "load_scenario", "simulate"]
