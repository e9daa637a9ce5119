"""A scenario compiled into its physics: links, flight and airspace."""

from uavcb.model.flight.dynamics import FlightModel
from uavcb.model.flight.router import Router
from uavcb.model.flight.terrain_airspace import airspace_of
from uavcb.model.links.base import LinkModel
from uavcb.model.links.paper import PaperLinks
from uavcb.model.links.rays.links import RayLinks
from uavcb.model.sorties import Sorties
from uavcb.model.terrain_paths import ControlLink
from uavcb.scenario.schema import Scenario

LINK_MODELS: dict[str, type[LinkModel]] = {"paper": PaperLinks, "rays": RayLinks}


def link_model(scenario: Scenario) -> LinkModel:
    return LINK_MODELS[scenario.radio.model](scenario)


class SystemModel:
    """What metrics and constraints may know of the physics.

    Attributes:
        named: The figures that the scenario's goal and selection name.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.links = link_model(scenario)
        self.flight = FlightModel(scenario.swarm, scenario.wind)
        self.airspace, self.control = airspace_of(scenario), ControlLink.of(scenario)
        self.sorties = Sorties.of(scenario)
        self.router = Router(self.airspace, self.flight, self.control)
        self.named = scenario.named_figures
