"""Where over terrain a swarm might hover: a coarse screening of the whole region.

It estimates. The swarm is a point whose elements are all in phase, and its flight is straight. A
link has that point's diffraction loss, over ground raised by ``height_error_m``, and the shadowing
that ``confidence`` must allow for. An eavesdropper hears it through side lobes of 1 / N.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import attrs
import numpy as np
from cachetools import LRUCache

from uavcb.model.links.arrays import link_names
from uavcb.model.links.radios import SWARM
from uavcb.model.links.rays.links import peak_gain
from uavcb.model.sorties import Sorties
from uavcb.model.system_model import SystemModel
from uavcb.model.timetable import uplinks_combine
from uavcb.numerics.arrays import Bools, Floats, norm
from uavcb.numerics.memo import memoiser
from uavcb.physics.units import TOLERANCE, to_db
from uavcb.scenario.horizon import link_ends_m
from uavcb.scenario.schema import Goal, Scenario, Solver

_MOST_PLACES = 120_000
_PLACES_A_CELL = 2
_FINEST_M = 20.0
_BAND_SHARES = (1.0, 0.7, 0.4, 0.1)
"""The heights tried, from the floor at 0 to the ceiling at 1."""
_SITES_A_ZONE = 32
_SIDELOBE_SPREAD_DB = 5.6
"""The deviation of a Rayleigh amplitude, which a sparse array's side lobes have."""
_HOPELESS_DB = 6.0
"""No formation makes up for a place that lacks more than this."""
_PENALTY_S = 1e4
"""For each decibel that a place lacks, and each hundredth of the battery."""
_ENDLESS_S = 1e9
_APART_SHARE = 0.04
"""Of the region's diagonal: places nearer than this are one."""
_remember = memoiser(LRUCache(2))


class Screening(NamedTuple):
    """A grid of places, and what a swarm can do from each. Links count clusters, then stations.

    Attributes:
        places_m: ``(place, 3)``, which as ``shape`` are by height, north and east.
        link_s: ``(link, place)``: its airtime, with a table's rates interpolated.
        lack_db: ``(link, place)``: what it lacks for its slowest rate; 0 or less if nothing.
        chance: ``(link, place)``: that an eavesdropper decodes it.
        control_db: ``(place,)``: the loss to the pilot beyond what is allowed.
        closed: ``(place,)``: whether it is in a no-fly area, or the band has no room there.
        launch_s, return_s: ``(place,)``: the flights from and to over the pads.
    """

    places_m: Floats
    shape: tuple[int, ...]
    link_s: Floats
    lack_db: Floats
    chance: Floats
    control_db: Floats
    closed: Bools
    launch_s: Floats
    return_s: Floats
    hover_w: float
    sorties: Sorties

    @property
    def endurance_s(self) -> float:
        return self.sorties.battery_j / self.hover_w

    @property
    def barred_s(self) -> Floats:
        """``(place,)``: a penalty for where the swarm may not be."""
        return np.asarray(_PENALTY_S * self.control_db.clip(0) + _ENDLESS_S * self.closed)

    def link_costs_s(self, chance_s: float = 0.0, allowed_chance: float = 0.0) -> Floats:
        """``(link, place)``: the airtime, the further sorties that it takes, and penalties.

        Being overheard costs ``chance_s``, for as much of its chance as is not allowed.
        """
        flying_s = self.launch_s + self.return_s
        count = self.sorties.fewest(self.hover_w * flying_s, self.hover_w * self.link_s)
        aloft_s = self.launch_s + self.link_s / count + self.return_s
        drained = 100 * (aloft_s / self.endurance_s - 1).clip(0)
        penalty_s = _PENALTY_S * (self.lack_db.clip(0) + drained) + self.barred_s
        again_s = (count - 1) * (flying_s + self.sorties.turnaround_s)
        exposure_s = chance_s * (self.chance - allowed_chance).clip(0)
        return np.asarray(self.link_s + again_s + exposure_s + penalty_s)

    def mission_s(self, scenario: Scenario, chance_s: float = 0.0) -> Floats:
        """``(place,)``: the cost, if the swarm does everything from there."""
        uplink_s, downlink_s = phase_costs_s(scenario, self.link_costs_s(chance_s))
        return np.asarray(self.launch_s + uplink_s + downlink_s)

    def best(self, costs: Floats, count: int) -> list[int]:
        """The places of least cost, well apart from each other."""
        level_m = self.places_m[:, :2].T
        apart_m = _APART_SHARE * math.hypot(*np.ptp(level_m, axis=1))
        costs, rows = costs.copy(), list[int]()
        while len(rows) < count and np.isfinite(costs).any():
            rows.append(int(costs.argmin()))
            costs[norm(level_m - level_m[:, rows[-1], None]) <= apart_m] = np.inf
        return rows


def phase_costs_s(scenario: Scenario, link_s: Floats) -> tuple[Floats, Floats]:
    """Of ``(link, place)``: those of all the uplinks, and of the downlinks that a mission needs."""
    uplinks_s, downlinks_s = np.split(link_s, [len(scenario.clusters)])
    served_s = np.sort(downlinks_s, axis=0)[: scenario.base_stations.visits].sum(axis=0)
    return uplinks_combine(scenario).reduce(uplinks_s, axis=0, initial=0), served_s


def screening_of(model: SystemModel) -> Screening:
    """The parts of a run differ only in their goals and budgets, and so share one."""
    found: Screening = _remember(
        attrs.evolve(model.scenario, goal=Goal(), solver=Solver()),
        lambda: _screen(model, spare=True),
    )
    return found


def _grid_m(model: SystemModel, cell_m: float) -> Floats:
    """``(height, north, east, 3)``"""
    region = model.airspace.bounds
    finest_m = math.sqrt(region.size_m[:2].prod() / _MOST_PLACES), region.diagonal_m / _MOST_PLACES
    step_m = max(cell_m / _PLACES_A_CELL, _FINEST_M, *finest_m)
    east_m, north_m = (
        np.linspace(*side, 1 + math.ceil(np.ptp(side) / step_m)) for side in (region.x, region.y)
    )
    heights_m = region.z[0] + region.size_m[2] * np.array(_BAND_SHARES)
    return model.airspace.placed(
        np.stack(np.meshgrid(heights_m, north_m, east_m, indexing="ij")[::-1], -1)
    )


def _screen(model: SystemModel, *, spare: bool) -> Screening:
    scenario, airspace, terrain = model.scenario, model.airspace, model.links.terrain
    assert terrain
    grid_m = _grid_m(model, terrain.ground.cell_m)
    places_m = grid_m.reshape(-1, 3)
    closed = np.subtract(*airspace.height_limits_m(places_m)) > 0
    closed |= airspace.blocked(places_m.T, places_m.T)
    control_db = (
        model.control.excess_db(places_m.T[:, None]) if model.control else np.zeros(len(closed))
    )
    links = [
        _ScreenedLink(model, link, places_m, spare=spare)
        for link in range(len(link_names(scenario)))
    ]
    lack_db = np.array([link.lack_db for link in links])
    chance, clusters = np.ones(lack_db.shape) * bool(scenario.eavesdroppers), len(scenario.clusters)
    if scenario.eavesdroppers:
        listeners = _Listeners(model)
        for row, link in enumerate(links[:clusters]):
            chance[row] = link.chance(*listeners.gain_db(link.end_m[None]))
        off_db = np.where(closed, np.inf, np.maximum(lack_db[clusters:].min(axis=0), control_db))
        hopeful = off_db <= max(off_db.min(), 0) + _HOPELESS_DB
        heard = listeners.gain_db(places_m[hopeful])
        for row, link in enumerate(links[clusters:], clusters):
            chance[row, hopeful] = link.chance(*heard, hopeful)
    moves_m = (places_m - scenario.swarm.over_pads_m.mean(axis=0)).T[:, None]
    return Screening(
        places_m,
        grid_m.shape[:-1],
        np.array([link.time_s for link in links]),
        lack_db,
        chance,
        control_db,
        closed,
        model.flight.least_leg_s(moves_m),
        model.flight.least_leg_s(-moves_m),
        model.flight.hover_w,
        model.sorties,
    )


def _path_gain_db(
    model: SystemModel, from_m: Floats, to_m: Floats, **method: bool
) -> tuple[Floats, Floats]:
    """``(receiver, sender)``: the gain with the diffraction loss, and the shadowing's deviation."""
    links, agl_m = model.links, model.scenario.ground.agl_m
    assert links.terrain
    loss_db = links.terrain.loss_db(from_m, to_m, **method)
    path = links.path_loss.between(
        from_m.T[:, None], agl_m(from_m), to_m.T[..., None], to_height_m=agl_m(to_m)[:, None]
    )
    return to_db(path.gain) - loss_db, links.terrain.shadowing_db(loss_db)


class _Listeners:
    """A few sites in each eavesdropper's zone."""

    def __init__(self, model: SystemModel) -> None:
        self._model, scenario = model, model.scenario
        self._sites_m = [zone.sites_m(_SITES_A_ZONE, scenario.ground) for zone in model.links.zones]
        self._gains_db = [to_db(peak_gain(each.antenna)) for each in scenario.eavesdroppers]

    def gain_db(self, from_m: Floats) -> tuple[list[Floats], list[Floats]]:
        """For each zone, ``(site, sender)``: the gain with its antenna's, and the deviation."""
        each = [_path_gain_db(self._model, from_m, m, cautious=True) for m in self._sites_m]
        gains_db = [
            path_db + own_db for (path_db, _), own_db in zip(each, self._gains_db, strict=True)
        ]
        return gains_db, [deviation_db for _, deviation_db in each]


class _ScreenedLink:
    """One link, with the swarm at each place. Its figures are ``(place,)``."""

    def __init__(self, model: SystemModel, link: int, places_m: Floats, *, spare: bool) -> None:
        scenario, links, clusters = model.scenario, model.links, model.scenario.clusters
        self.end_m = link_ends_m(scenario)[link]
        if link < len(clusters):
            radio, self._count, antenna = link, clusters[link].select, scenario.swarm.antenna
        else:
            radio, self._count, antenna = (
                SWARM,
                scenario.swarm.count,
                scenario.base_stations.antenna,
            )
        if spare and radio == SWARM and links.terrain:
            places_m = places_m - links.terrain.sinking_m
        radios = links.radios.of_link(radio)
        [gain_db], [deviation_db] = _path_gain_db(model, places_m, self.end_m[None], spare=spare)
        gain_db = (
            gain_db
            + to_db(peak_gain(antenna))
            - NormalDist().inv_cdf(scenario.radio.confidence) * deviation_db
        )
        to_target_db, elsewhere_db = map(to_db, links.extra_gains(radios, self.end_m))
        receivers_m = self.end_m[None] if radio == SWARM else places_m
        rise = links.interference.noise_rise(radios, receivers_m.T[..., None], 1.0)
        gain_db = gain_db + to_target_db - to_db(np.ravel(rise))
        eirp_w = np.minimum(
            radios.power_w * links.element_gain(radio) * self._count**2, radios.cap_w
        )
        snr = radios.snr(eirp_w * 10 ** (gain_db / 10)) + 1e-300
        self._needed_db = gain_db - to_db(radios.margin) - elsewhere_db
        self.time_s = np.fmin(radios.airtime_s(radios.smooth_bps(snr)), _ENDLESS_S)
        slowest = radios.rows[0, 0] * radios.margin if radios.has_table.any() else 1e-300
        self.lack_db = to_db(slowest / snr)

    def chance(
        self,
        gains_db: list[Floats],
        deviations_db: list[Floats],
        places: Bools | slice = slice(None),
    ) -> Floats:
        """That any eavesdropper decodes it, if it sends just what its rate needs."""
        from scipy.special import ndtr

        spread_db, unheard = _SIDELOBE_SPREAD_DB * (self._count > 1) + TOLERANCE, np.ones(1)
        for gain_db, deviation_db in zip(gains_db, deviations_db, strict=True):
            over_db = gain_db - to_db(self._count) - self._needed_db[places]
            unheard = unheard * ndtr(-over_db / np.hypot(deviation_db, spread_db)).mean(axis=0)
        return 1 - unheard


def _needed_links(scenario: Scenario, lack_db: Floats) -> list[int]:
    """The uplinks, and of the stations as many as a mission needs, by least lack ``(link,)``."""
    clusters = len(scenario.clusters)
    stations = clusters + lack_db[clusters:].argsort()[: scenario.base_stations.visits]
    return [*range(clusters), *stations.tolist()]


def is_hopeless(model: SystemModel) -> bool:
    """Whether some link lacks, from every place, far more than the screening may be wrong by."""
    lack_db = _screen(model, spare=False).lack_db.min(axis=1)
    return bool(lack_db[_needed_links(model.scenario, lack_db)].max() > _HOPELESS_DB)


def what_binds(model: SystemModel) -> str | None:
    """Words for what the screening finds no place for, if anything."""
    scenario, names = model.scenario, link_names(model.scenario)
    screening = _screen(model, spare=False)
    if screening.closed.all():
        return "the band of swarm.region.z has no room anywhere outside the no-fly areas"
    if (control_db := screening.control_db[~screening.closed].min()) > 0:
        return f"the pilot's link needs {control_db:.0f} dB more from anywhere in the region"
    in_control = ~screening.closed & (screening.control_db <= 0)
    for where, allowed in ("", ~screening.closed), (" that keeps the pilot's link", in_control):
        lack_db = screening.lack_db[:, allowed].min(axis=1)
        needed = _needed_links(scenario, lack_db)
        if lack_db[worst := max(needed, key=lack_db.__getitem__)] > 0:
            return (
                f"{names[worst]} needs about {np.ceil(lack_db[worst]):.0f} dB more from anywhere "
                f"in the region{where}"
            )
    each_s = np.where(in_control & (screening.lack_db <= 0), screening.link_s, np.inf)
    least_s = np.sum(phase_costs_s(scenario, each_s.min(axis=1, keepdims=True)))
    farthest_s = np.where(np.isfinite(each_s), screening.launch_s + screening.return_s, np.inf).min(
        axis=1
    )
    if (aloft_s := least_s / model.sorties.most + farthest_s[needed].max()) > screening.endurance_s:
        return (
            f"the job keeps a UAV aloft for about {aloft_s:,.0f} s or more, and its battery "
            f"lasts {screening.endurance_s:,.0f} s"
        )
    return None
