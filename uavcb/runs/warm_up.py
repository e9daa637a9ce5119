"""Loading all of a run's kernels, so that compiling them takes none of its time limit."""

import numpy as np

from uavcb.analysis.trajectory.autopilots import Autopilot
from uavcb.model.warm_up import warm_up_model
from uavcb.scenario.schema import Scenario
from uavcb.solver.metaheuristics.emssa import Chaos
from uavcb.solver.metaheuristics.salps import move_chain


def warm_up(scenario: Scenario) -> None:
    warm_up_model(scenario)
    steps = Chaos(np.random.default_rng(0), (1, 1)).next_steps()
    move_chain(steps, steps, steps, 0)
    if scenario.site:  # whose plans are replayed
        Autopilot.of(scenario.swarm).leg(np.ones((3, 1)), take_off=False).track(*np.ones((2, 1)))
