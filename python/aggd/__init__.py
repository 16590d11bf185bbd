"""Simulate aggregate programs, sweep their parameters, and operate a fleet.

>>> import aggd
>>> aggd.simulate(aggd.Program.from_text("countHood()"), line=3).values
array([1., 2., 1.])
"""

from ._errors import AggdWarning, CompileError, Error, FleetError, ScenarioError
from ._fleet import Fleet, Rollout
from ._native import VERSION
from ._program import Program
from ._simulation import Run, Simulation, simulate
from ._state import Animation, State, Stats
from ._sweep import sweep

__version__ = VERSION
__all__ = [
    "AggdWarning",
    "Animation",
    "CompileError",
    "Error",
    "Fleet",
    "FleetError",
    "Program",
    "Rollout",
    "Run",
    "ScenarioError",
    "Simulation",
    "State",
    "Stats",
    "simulate",
    "sweep",
]
