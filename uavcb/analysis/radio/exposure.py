"""Who can listen: a ground map of one link, each cell of which shows its worst place."""

from typing import Literal, NamedTuple

import numpy as np

from uavcb.model.links.arrays import broadcasting, link_array, link_names, served_links
from uavcb.model.links.base import Coverage
from uavcb.model.links.ground_grid import map_places_m
from uavcb.model.links.rays.links import peak_gain
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan, collecting_m
from uavcb.model.user_functions import require_loaded
from uavcb.numerics.arrays import Floats
from uavcb.scenario.schema import Scenario
from uavcb.scenario.types import Antenna

CELLS = 80
_MOST_TERMS = 1e9
_MOST_PLACES = 2_000_000
_MARGIN = 0.12
_LEAST_SIDE_M = 200.0
_STANDING_M = 1.5
_BEYOND_ZONES = 2
_PATH_SAMPLES = 32


class Emission(NamedTuple):
    """An array's link; or the broadcast of that cluster's data, or its sensors' sharing."""

    link: int
    kind: Literal["beam", "broadcast", "sharing"] = "beam"

    def title(self, scenario: Scenario) -> str:
        name = link_names(scenario)[self.link]
        if self.link >= len(scenario.clusters):
            return f"swarm to {name}"
        return f"{name} to the swarm" if self.kind == "beam" else f"{name}'s {self.kind}"


class Exposure(NamedTuple):
    """One emission over a square of ground.

    Attributes:
        corners_m: ``(2, 2)``: south-west, then north-east.
        values: ``(north, east)``: the chance of decoding with rays, else the mean SNR in dB.
            It is NaN beyond the ground that the scenario holds.
        worst_spots: Each eavesdropper's place ``(3,)``, and its value there.
        thinned: Whether the array is so large that cells may miss side lobes. None misses the beam.
    """

    corners_m: Floats
    values: Floats
    source_m: Floats
    target_m: Floats
    worst_spots: list[tuple[Floats, float]]
    thinned: bool

    @property
    def cell_m(self) -> float:
        return float(np.ptp(self.corners_m[:, 0])) / len(self.values)


def emissions(model: Model, plan: Plan) -> list[Emission]:
    """All that the model lets anyone overhear: the links, the broadcasts, then the sharing."""
    scenario = model.scenario
    found = [*map(Emission, served_links(scenario, plan))]
    if model.links.overhears_broadcasts:
        found += [Emission(link, "broadcast") for link in broadcasting(scenario, plan)]
    return found + [
        Emission(link, "sharing")
        for link in scenario.sharing_clusters
        if (sent := model.links.sharing(link, plan.senders(link))) and sent.eirp_w.any()
    ]


def map_listener(model: Model) -> tuple[Antenna, float]:
    """The antenna and height of the eavesdropper with most gain; with none, a standing dipole."""
    antennas = [listener.antenna for listener in model.scenario.eavesdroppers]
    if not antennas:
        return model.links.plain_antenna, _STANDING_M
    best = int(np.argmax([*map(peak_gain, antennas)]))
    return antennas[best], model.links.zones[best].height_m


def _coverage(model: Model, plan: Plan, emission: Emission, antenna: Antenna) -> Coverage:
    scenario, link = model.scenario, emission.link
    if emission.kind == "sharing":
        return model.links.sharing_coverage(plan, link, antenna)
    if emission.kind == "beam":
        return model.links.coverage(link_array(scenario, plan, link), link, antenna)
    formation_m = collecting_m(scenario.swarm, plan)
    return model.links.broadcast_coverage(formation_m, int(plan.receivers[link]), antenna)


@np.errstate(all="ignore")
def exposure(model: Model, plan: Plan, emission: Emission, cells: int = CELLS) -> Exposure:
    """A map that holds the sender and every zone, and the target unless that is much farther."""
    require_loaded(model.scenario, figures=False)
    antenna, height_m = map_listener(model)
    coverage = _coverage(model, plan, emission, antenna)
    from_m, way_m = coverage.beam.centre_m[:2], (coverage.target_m - coverage.beam.centre_m)[:2]
    shown_m = np.vstack(
        [from_m, *(edge_m for zone in model.links.zones for edge_m in zone.edges_m)]
    )
    reach_m = _BEYOND_ZONES * np.hypot(*(shown_m - from_m).T).max() or np.inf
    shown_m = np.vstack([shown_m, from_m + way_m * np.fmin(reach_m / np.hypot(*way_m), 1)])
    side_m = max(np.ptp(shown_m, axis=0).max() * (1 + 2 * _MARGIN), _LEAST_SIDE_M)
    low_m, cell_m = (shown_m.min(axis=0) + shown_m.max(axis=0) - side_m) / 2, side_m / cells
    corners_m = np.c_[[low_m, low_m + side_m], [height_m] * 2]
    most = int(min(_MOST_TERMS / coverage.screen_cost, _MOST_PLACES))
    at_m, thinned = map_places_m(coverage.beam, coverage.target_m, corners_m, cell_m, most)
    middles_m = (np.indices((cells, cells)).reshape(2, -1).T + 0.5) * cell_m + low_m
    at_m = np.hstack([at_m, np.c_[middles_m, np.full(cells**2, height_m)].T])
    at_m = model.scenario.ground.lifted(at_m.T).T
    east, north = ((at_m[:2].T - low_m) / cell_m).astype(int).clip(0, cells - 1).T
    cell = north * cells + east
    ranked = np.lexsort([-np.nan_to_num(coverage.screen(at_m), nan=-np.inf), cell])
    worst = ranked[cell[ranked].searchsorted(np.arange(cells**2))]
    known = model.scenario.ground.is_known(
        np.linspace(from_m, at_m[:2, worst].T, _PATH_SAMPLES)
    ).all(axis=0)
    values = np.where(known, coverage.level(at_m[:, worst]), np.nan).reshape(cells, cells)
    return Exposure(
        corners_m[:, :2],
        values,
        coverage.beam.centre_m,
        coverage.target_m,
        coverage.worst_spots,
        thinned,
    )
