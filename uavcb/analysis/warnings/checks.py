"""Which warnings each link model needs."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from uavcb.analysis.warnings import paper, rays
from uavcb.errors import Mistake
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan

ScenarioCheck = Callable[[Model], Iterator[Mistake]]
PlanCheck = Callable[[Model, Plan], Iterator[str]]


class Checks(NamedTuple):
    """``before_solving`` are those that ``wavefronts`` make needless, once there are plans."""

    scenario: tuple[ScenarioCheck, ...]
    before_solving: tuple[ScenarioCheck, ...] = ()
    wavefronts: tuple[PlanCheck, ...] = ()
    links: tuple[PlanCheck, ...] = ()


_BY_MODEL = {
    "paper": Checks(
        (paper.lost_gain, paper.vague_eavesdroppers, paper.coupling),
        (paper.near_field,),
        (paper.true_wavefronts,),
        (paper.near_breakpoint,),
    ),
    "rays": Checks(
        (rays.unused_keys, rays.at_ground_level, rays.in_clutter, rays.erased_beam, rays.coupling)
    ),
}


def model_checks(model: Model) -> Checks:
    return _BY_MODEL[model.scenario.radio.model]
