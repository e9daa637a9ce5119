"""A resolved scenario: every default filled in and every position explicit.

Fields are the keys of the scenario file. Their annotations carry the ranges that
:mod:`uavcb.scenario.parsing.converter` enforces.
"""

import math
from functools import cached_property
from typing import Annotated, Any, Literal

import attrs
import numpy as np

from uavcb.numerics.arrays import Floats
from uavcb.physics.geodesy import Frame
from uavcb.physics.radio.channel import ElevationLos, Environment
from uavcb.physics.terrain.elevation import FLAT, Band, FlatGround
from uavcb.physics.units import LIGHT_SPEED_M_S
from uavcb.scenario.bases import Recorded
from uavcb.scenario.episode_keys import Episode, Motion
from uavcb.scenario.types import (
    MAX_ELEMENTS,
    NO_LIMIT_DB,
    OSCILLATORS,
    Antenna,
    Bounds,
    ExtraLoss,
    ExtraLosses,
    Fleet,
    Interval,
    Latitude,
    Length,
    Longitude,
    LossLimit,
    Name,
    NonNegative,
    Oscillator,
    Point,
    Points,
    Positive,
    Seed,
)

FORMAT = 3
MAX_SENSORS = 10_000
MAX_CLUSTERS = 256
MAX_STATIONS = 256
MAX_EAVESDROPPERS = 64
MAX_INTERFERERS = 64
MAX_AREAS = 256
MAX_CORNERS = 2000
MAX_PARTS = 1000
"""Holes or branches of one zone."""
MAX_RATES = 64
MAX_GROUND_CELLS = 2_000_000
# The second bounds trials × (eavesdroppers + 1), which a link holds in memory.
MAX_TRIALS = 1_000_000
MAX_RECEIVER_TRIALS = 5_000_000
MAX_OBJECTIVES = 4
MAX_SORTIES = 1000
DEFAULT_OBJECTIVES = ("time_s", "leakage_db", "energy_j")
DEFAULT_SPEED_M_S = 30.0
DEFAULT_CONTROL_LOSS_DB = 10.0
PILOT_HEIGHT_M = 2.0
PRIVATE = "private"
"""The default strategy: the fastest private plan."""


@attrs.frozen(kw_only=True)
class Origin:
    """Where x = y = 0 lies, in degrees of WGS 84."""

    lat: Latitude
    lon: Longitude


@attrs.frozen(kw_only=True)
class Site:
    """``elevation_m`` is flat ground's above the sea, by which a file's zones get their heights."""

    origin: Origin
    elevation_m: Annotated[float, Bounds(-500, 9000)] | None = None

    @property
    def frame(self) -> Frame:
        return Frame(self.origin.lat, self.origin.lon)


@attrs.frozen(kw_only=True)
class Rate:
    """A row of a radio's table: it carries ``bps`` at this SINR or more."""

    snr_db: Annotated[float, Bounds(-100, 100)]
    bps: Annotated[float, Bounds(1e-3, 1e15)]
    sensitivity_dbm: Annotated[float, Bounds(-250, 0)] | None = None


_Dbm = Annotated[float, Bounds(-60, 120)]
_LeastDbm = Annotated[float, Bounds(-300, 200)]
_Bytes = Annotated[float, Bounds(0.125, 1e17)]


@attrs.frozen(kw_only=True)
class Sync:
    """The hardware that keeps an array in phase. What is None is chosen for each link."""

    oscillator: Oscillator = OSCILLATORS["tcxo"]
    feedback_bps: Annotated[float, Bounds(1e-3, 1e15)] | None = None
    drift_m_s: Annotated[float, Bounds(0, 100)] = 0.1
    turnaround_s: Annotated[float, Bounds(0, 10)] = 200e-6
    frame_s: Annotated[float, Bounds(1e-6, 100)] | None = None
    pilot_s: Annotated[float, Bounds(1e-12, 100)] | None = None


@attrs.frozen(kw_only=True)
class Radio(Recorded):
    carrier_hz: Annotated[float, Bounds(1e5, 1e12)] = 0.9e9
    bandwidth_hz: Annotated[float, Bounds(1, 1e12)] = 2e6
    noise_dbm_per_hz: Annotated[float, Bounds(-250, 0)] = -157.0
    efficiency: Annotated[float, Bounds(1e-12, 1, once_positive=True)] = 1.0
    wavefront: Literal["spherical", "plane"] = "spherical"
    null_floor_db: Annotated[float, Bounds(-120, 0)] = -60.0
    model: Literal["paper", "rays"] = "paper"
    coding: Literal["plain", "secret"] = "plain"
    colluding: bool = False
    uplink: Literal["together", "in-turn"] = "together"
    margin_db: Annotated[float, Bounds(0, 100)] = 0.0
    duty_cycle: Annotated[float, Bounds(1e-6, 1)] = 1.0
    noise_figure_db: Annotated[float, Bounds(0, 100)] | None = None
    rates: tuple[Rate, ...] = ()
    max_eirp_dbm: _Dbm | None = None
    phasing: Literal["positions", "feedback"] = "positions"
    confidence: Annotated[float, Bounds(0.5, 0.9999)] = 0.95
    trials: Annotated[int, Bounds(100, MAX_TRIALS)] = 20_000
    artificial_noise: bool = True
    duty_window_s: Annotated[float, Bounds(0, 1e8)] = 3600.0
    direct_uplink: bool = False
    max_erp_dbm: _Dbm | None = None
    sync: Sync | None = None

    @property
    def wavelength_m(self) -> float:
        return LIGHT_SPEED_M_S / self.carrier_hz


@attrs.frozen(kw_only=True)
class Ground:
    """What reflects the second ray. The defaults are average ground."""

    permittivity: Annotated[float, Bounds(1, 1000)] = 15.0
    conductivity_s_m: Annotated[float, Bounds(0, 1e8)] = 0.005
    unevenness_m: Annotated[float, Bounds(0, 100)] = 1.0


@attrs.frozen(kw_only=True)
class Channel(Recorded):
    environment: Environment | ElevationLos = "urban-macro"
    path_loss_exponent: Annotated[float, Bounds(1, 8)] = 2.0
    los_excess_db: Annotated[float, Bounds(0, 200)] = 1.0
    nlos_excess_db: Annotated[float, Bounds(0, 200)] = 20.0
    ground: Ground | None = None


@attrs.frozen(kw_only=True)
class StoredGrid:
    """The ground that a scenario needs. See :mod:`uavcb.scenario.terrain.storage`."""

    source: str
    shape: tuple[Annotated[int, Bounds(2, MAX_GROUND_CELLS)], ...]
    mapping: tuple[float, ...]
    elevations: str = attrs.field(repr=False)
    highest: str | None = attrs.field(default=None, repr=False)


@attrs.frozen(kw_only=True)
class Terrain:
    """Real ground. Resolving reads the table's ``file``, ``crs`` and ``unit`` into ``grid``."""

    height_error_m: Annotated[float, Bounds(0, 1000)] = 5.0
    clutter_m: Annotated[float, Bounds(0, 1000)] = 0.0
    shadowing_db: Annotated[float, Bounds(0, 40)] = 3.0
    scatter: Annotated[float, Bounds(0, 1)] = 0.05
    max_shadow_db: Annotated[float, Bounds(0, 200)] = 40.0
    grid: StoredGrid | None = None


@attrs.frozen(kw_only=True)
class Wind:
    """Level and steady, from a compass bearing."""

    speed_m_s: Annotated[float, Bounds(0, 200)]
    from_deg: Annotated[float, Bounds(-360, 360)]

    @property
    def velocity_m_s(self) -> Floats:
        """``(3,)``: where the air goes."""
        from_rad = math.radians(self.from_deg)
        return np.multiply(-self.speed_m_s, [math.sin(from_rad), math.cos(from_rad), 0])


@attrs.frozen(kw_only=True)
class Errors(Recorded):
    phase_deg: Annotated[float, Bounds(0, 360)] = 0.0
    jitter_m: Annotated[float, Bounds(0, 100)] = 0.0
    hold_m: Annotated[float, Bounds(0, 100)] = 0.0
    survey_m: Annotated[float, Bounds(0, 100)] = 0.0
    silent_uavs: Annotated[int, Bounds(0, MAX_ELEMENTS)] = 0

    @property
    def stray_m(self) -> float:
        """How far a UAV stands from its place: the deviation on each axis."""
        return math.hypot(self.hold_m, self.jitter_m)

    @property
    def gap_m(self) -> float:
        """Three deviations of the distance between two UAVs."""
        return 3 * math.sqrt(2) * self.stray_m


@attrs.frozen(kw_only=True)
class PointSet(Recorded):
    """Named points, whose heights are above the ``ground``, which is no key."""

    positions: Points
    names: tuple[Name, ...]
    ground: FlatGround = attrs.field(default=FLAT, eq=False, repr=False)

    @cached_property
    def positions_m(self) -> Floats:
        """A read-only ``(point, 3)`` array, with heights from the ground at the origin."""
        array = self.ground.lifted(np.array(self.positions, dtype=float))
        array.flags.writeable = False
        return array

    @property
    def count(self) -> int:
        return len(self.positions)


@attrs.frozen(kw_only=True)
class Cluster(PointSet):
    name: Name
    data_bits: Annotated[float, Bounds(1, 1e18)]
    select: Annotated[int, Bounds(1, MAX_ELEMENTS)]
    power_w: Positive = 0.1
    bandwidth_hz: Annotated[float, Bounds(1, 1e12)]
    power_dbm: _Dbm | None = None
    data_bytes: _Bytes | None = None
    rates: tuple[Rate, ...] | None = None
    antenna: Antenna = Antenna()
    min_power_dbm: _LeastDbm | None = None
    sharing: Literal["radio", "wired"] = "radio"
    sharing_s: Annotated[float, Bounds(0, 1e8)] = 0.0
    extra_loss_db: ExtraLoss = 0.0

    @property
    def shares_by_radio(self) -> bool:
        """Whether its sensors must send each other their data before they can form an array."""
        return self.sharing == "radio" and self.count > 1

    @property
    def ready_s(self) -> float:
        """From the mission's start, when its uplink can begin."""
        return self.sharing_s if self.shares_by_radio else 0.0


@attrs.frozen(kw_only=True)
class Region:
    x: Interval
    y: Interval
    z: Interval

    @property
    def low_m(self) -> Floats:
        return np.array([self.x[0], self.y[0], self.z[0]])

    @property
    def high_m(self) -> Floats:
        return np.array([self.x[1], self.y[1], self.z[1]])

    @property
    def size_m(self) -> Floats:
        return self.high_m - self.low_m

    @property
    def diagonal_m(self) -> float:
        return math.hypot(*self.size_m)

    def distance_m(self, points_m: Floats) -> Floats:
        """How far points ``(..., 3)`` lie outside the region."""
        outside_m = points_m - points_m.clip(self.low_m, self.high_m)
        distance_m: Floats = np.linalg.norm(outside_m, axis=-1)
        return distance_m


@attrs.frozen(kw_only=True)
class PowerPoint:
    """What a UAV draws in level flight at one airspeed."""

    airspeed_m_s: Annotated[float, Bounds(0, 1000)]
    w: Positive


@attrs.frozen(kw_only=True)
class Airframe:
    """The defaults are the rotorcraft of Zeng, Xu and Zhang (2019).

    From ``rotors``, ``rotor_diameter_m`` and ``hover_w``, resolving works out Eq. 9's constants.
    """

    mass_kg: Positive = 2.04
    blade_profile_w: Positive = 79.86
    induced_w: Positive = 88.63
    tip_speed_m_s: Positive = 120.0
    induced_velocity_m_s: Positive = 4.03
    fuselage_drag_ratio: NonNegative = 0.6
    rotor_solidity: Annotated[float, Bounds(0, 1, open_low=True)] = 0.05
    rotor_area_m2: Positive = 0.503
    air_density_kg_m3: Positive = 1.225
    rotors: Annotated[int, Bounds(1, 64)] | None = None
    rotor_diameter_m: Annotated[float, Bounds(0.01, 50)] | None = None
    hover_w: Positive | None = None
    power: Literal["paper", "measured"] = "paper"
    power_curve: tuple[PowerPoint, ...] | None = None


@attrs.frozen(kw_only=True)
class Pads(PointSet):
    pass


_FlightLimit = Annotated[float, Bounds(0.01, 1e4)]


@attrs.frozen(kw_only=True)
class Swarm(PointSet):
    """The UAVs that fly. ``positions`` is where they start: in the air, or on their ``pads``.

    ``band`` is no key: over terrain, it is what ``region.z`` allows.
    """

    region: Region
    power_w: Positive = 0.1
    min_separation_m: Annotated[float, Bounds(1e-12, 1e5, once_positive=True)] = 0.5
    separation: Literal["path", "formation"] = "path"
    max_speed_m_s: Annotated[float, Bounds(0.01, 1000)] = DEFAULT_SPEED_M_S
    battery_j: Positive | None = None
    airframe: Airframe = Airframe()
    use: Fleet | None = None
    battery_wh: Annotated[float, Bounds(1e-6, 1e9)] | None = None
    reserve: Annotated[float, Bounds(0, 0.99)] = 0.0
    autopilot: Literal["arducopter", "px4"] | None = None
    max_climb_m_s: _FlightLimit | None = None
    max_descent_m_s: _FlightLimit | None = None
    max_acceleration_m_s2: _FlightLimit | None = None
    max_vertical_acceleration_m_s2: _FlightLimit | None = None
    max_jerk_m_s3: _FlightLimit | None = None
    settle_s: Annotated[float, Bounds(0, 3600)] = 0.0
    power_dbm: _Dbm | None = None
    data_bits: Annotated[float, Bounds(0, 1e18)] = 0.0
    data_bytes: _Bytes | None = None
    antenna: Antenna = Antenna()
    pads: Pads | None = None
    min_power_dbm: _LeastDbm | None = None
    min_vertical_separation_m: Annotated[float, Bounds(0, 1e5)] | None = None
    max_airspeed_m_s: Annotated[float, Bounds(0.01, 1000)] | None = None
    max_control_loss_db: LossLimit | None = None
    pilot: Point | None = None
    turnaround_s: Annotated[float, Bounds(0, 1e7)] | None = None
    max_sorties: Annotated[int, Bounds(1, MAX_SORTIES)] = 10
    band: Band | None = attrs.field(default=None, eq=False, repr=False)

    @cached_property
    def over_pads_m(self) -> Floats:
        """``(uav, 3)``: straight above each start, at the highest of their floors."""
        heights_m = np.full(self.count, self.region.z[0])
        if self.band:
            floors_m, ceilings_m = self.band.limits_m(self.positions_m)
            heights_m = np.maximum(np.minimum(floors_m.max(), ceilings_m), floors_m)
        return np.column_stack([self.positions_m[:, :2], heights_m])

    @property
    def most_sorties(self) -> int:
        """A job has one sortie, unless batteries can be changed."""
        return 1 if self.turnaround_s is None else self.max_sorties

    @property
    def top_airspeed_m_s(self) -> float:
        """``max_airspeed_m_s``, or the end of the power curve if that is less."""
        curve = self.airframe.power_curve
        return min(
            self.max_airspeed_m_s or math.inf, (curve[-1].airspeed_m_s if curve else 0) or math.inf
        )

    @property
    def pilot_m(self) -> Floats:
        """``(3,)``: the pilot's antenna; by default, over the middle of the pads."""
        middle_m = [*self.positions_m[:, :2].mean(axis=0), PILOT_HEIGHT_M]
        return self.ground.lifted(np.array(self.pilot or middle_m))

    @property
    def control_loss_db(self) -> float:
        """The most diffraction loss that the link to the pilot may have."""
        if (limit_db := self.max_control_loss_db) is None:
            return DEFAULT_CONTROL_LOSS_DB
        return math.inf if limit_db == NO_LIMIT_DB else limit_db

    @property
    def first_hover_m(self) -> Floats:
        """``(uav, 3)``: where the UAVs are first in the air: over the pads, or their starts."""
        return self.over_pads_m if self.pads else self.positions_m

    @property
    def points_key(self) -> tuple[str, ...]:
        """The table that gives the starts."""
        return ("swarm", "pads") if self.pads else ("swarm",)


def downwash_scale(level_m: float, vertical_m: float | None, gap_m: float) -> Floats:
    """What turns the ellipsoid of these two separations, each with ``gap_m`` added, into a ball."""
    return np.array([1, 1, (level_m + gap_m) / (max(vertical_m or 0, level_m) + gap_m)])


@attrs.frozen(kw_only=True)
class NoFly:
    """An upright prism over a polygon, to keep out of; or, as an ``inclusion`` fence, inside.

    Its floor and ceiling are above the ground. Without them it is closed at every height.
    """

    name: Name
    area: Points
    inclusion: bool = False
    holes: tuple[Points, ...] | None = None
    floor_m: Annotated[float, Bounds(0, 1e5)] | None = None
    ceiling_m: Annotated[float, Bounds(0, 1e5, open_low=True)] | None = None


@attrs.frozen(kw_only=True)
class BaseStations(PointSet):
    serve: Literal["all", "any"] = "all"
    antenna: Antenna = Antenna()
    extra_loss_db: ExtraLosses = ExtraLosses((0.0,))  # noqa: RUF009
    motion: Motion | None = None

    @property
    def visits(self) -> int:
        """How many of them a mission delivers to."""
        return 1 if self.serve == "any" else self.count


@attrs.frozen(kw_only=True)
class Sector:
    """Clockwise from the first compass bearing to the second, between two ranges."""

    bearing_deg: tuple[Annotated[float, Bounds(-360, 720)], ...]
    range_m: Interval
    origin: Point = Point((0.0, 0.0, 0.0))

    @property
    def turn_deg(self) -> float:
        turn_deg = self.bearing_deg[1] - self.bearing_deg[0]
        return turn_deg % 360 if turn_deg < 0 else turn_deg


@attrs.frozen(kw_only=True)
class Eavesdropper(Recorded):
    """It stands about its ``position``, or anywhere on its ``line``, ``area`` or ``sector``."""

    name: Name | None = None
    position: Point | None = None
    uncertainty_m: Length = 0.0
    line: Points | None = None
    branches: tuple[Points, ...] | None = None
    area: Points | None = None
    holes: tuple[Points, ...] | None = None
    sector: Sector | None = None
    height_m: Annotated[float, Bounds(0, 1e5)] | None = None
    antenna: Antenna = Antenna()
    motion: Motion | None = None

    @property
    def zone_height_m(self) -> float:
        """In the ray model, the height of a place that gives none."""
        return 1.5 if self.height_m is None else self.height_m


@attrs.frozen(kw_only=True)
class Interferer:
    """A transmitter that is always on, with all of its power in every receiver's band."""

    name: Name | None = None
    position: Point
    power_w: Positive = 0.1
    power_dbm: _Dbm | None = None
    antenna: Antenna = Antenna()


def _algorithm_name(name: Name) -> Name:
    """A built-in's name in any case; ``module:function`` as it is."""
    return name if ":" in name else Name(name.strip().lower())


@attrs.frozen(kw_only=True)
class Solver(Recorded):
    GIVEN_IN_CODE = frozenset({"algorithm"})  # so that its options never reach another

    algorithm: Name = attrs.field(default=Name("structured"), converter=_algorithm_name)
    seed: Seed = 0
    population: Annotated[int, Bounds(2, 1_000_000)] = 30
    evaluations: Annotated[int, Bounds(1, 10**12)] = 15_000
    archive: Annotated[int, Bounds(3, 10_000)] = 100
    label: Name = attrs.Factory(lambda solver: solver.algorithm, takes_self=True)
    options: dict[str, Any] = attrs.field(factory=dict, hash=False)


@attrs.frozen(kw_only=True)
class Limit:
    min: float | None = None
    max: float | None = None


@attrs.frozen(kw_only=True)
class Goal:
    """What the search is for. :mod:`uavcb.loading.goal_checks` checks the figures' names.

    ``reference`` is the hypervolume's point, by objective. No search sees it.
    """

    objectives: tuple[str, ...] = DEFAULT_OBJECTIVES
    constraints: dict[str, Limit] = attrs.field(factory=dict, hash=False)
    reference: dict[str, float] | None = attrs.field(default=None, hash=False)


def strategy_name(text: str) -> str:
    """A way to choose a plan, in any case."""
    return text.strip().lower()


@attrs.frozen(kw_only=True)
class Selection(Recorded):
    strategy: str = attrs.field(default=PRIVATE, converter=strategy_name)
    weights: tuple[NonNegative, ...] = (1.0, 1.0, 1.0)
    limits: dict[str, Limit] = attrs.field(factory=dict, hash=False)


@attrs.frozen(kw_only=True)
class UserCode:
    """A record of a user's function. Nothing is ever imported from it.

    Attributes:
        source: Its ``module:name``, for messages.
        code: The hash of its code, and of the values that it uses.
    """

    source: str
    code: str


@attrs.frozen(kw_only=True)
class UserFigure(UserCode):
    name: Name
    unit: str = ""
    more_is_better: bool = False
    resolution: Annotated[float, Bounds(1e-12, 1e3)] = 1e-3


class UserFigureName(str):
    """The name of a user's figure. It carries the record, as two results may differ on a name."""

    figure: UserFigure

    @classmethod
    def of(cls, figure: UserFigure) -> "UserFigureName":
        name = cls(figure.name)
        name.figure = figure
        return name


@attrs.frozen(kw_only=True)
class UserFunctions:
    """What a user's code adds to a scenario."""

    figures: tuple[UserFigure, ...] = ()
    path_loss: UserCode | None = None

    @property
    def names(self) -> list[str]:
        return [*map(UserFigureName.of, self.figures)]

    def known(self, name: str) -> str:
        """A figure's name, with its record if it is one of these."""
        return next((UserFigureName.of(own) for own in self.figures if own.name == name), name)


@attrs.frozen(kw_only=True)
class Scenario:
    """Everything that a run needs.

    ``solved_format`` is no key. A stored result's scenario keeps the format that it was solved in,
    and with it that format's model: see :mod:`uavcb.scenario.rules`.
    """

    name: Name
    description: str = ""
    site: Site | None = None
    radio: Radio = Radio()
    channel: Channel = Channel()
    terrain: Terrain | None = None
    wind: Wind | None = None
    errors: Errors = Errors()
    clusters: tuple[Cluster, ...] = ()
    swarm: Swarm
    base_stations: BaseStations
    eavesdroppers: tuple[Eavesdropper, ...] = ()
    no_fly: tuple[NoFly, ...] = ()
    interferers: tuple[Interferer, ...] = ()
    episode: Episode | None = None
    goal: Goal = Goal()
    solver: Solver = Solver()
    selection: Selection = Selection()
    own: UserFunctions = UserFunctions()
    solved_format: int = attrs.field(default=FORMAT, eq=False, repr=False)

    @property
    def objectives(self) -> tuple[str, ...]:
        """The goal's objectives. By default, leakage is one only if someone listens."""
        names = self.goal.objectives
        if names == DEFAULT_OBJECTIVES and not self.eavesdroppers:
            return tuple(name for name in names if name != "leakage_db")
        return tuple(map(self.own.known, names)) if self.own.figures else names

    @property
    def named_figures(self) -> set[str]:
        """Those that its goal and its selection name."""
        goal, selection = self.goal, self.selection
        return {*self.objectives, *goal.constraints, *selection.limits, selection.strategy}

    @property
    def objective_weights(self) -> tuple[float, ...]:
        """``selection.weights``, one for each of :attr:`objectives`."""
        weights = dict(zip(self.goal.objectives, self.selection.weights, strict=True))
        return tuple(weights[name] for name in self.objectives)

    @property
    def data_bits(self) -> float:
        """What every base station receives."""
        return self.swarm.data_bits + sum(cluster.data_bits for cluster in self.clusters)

    @property
    def extra_losses_db(self) -> Floats:
        """``(link,)``: each cluster's ``extra_loss_db``, then each station's."""
        stations = np.resize(self.base_stations.extra_loss_db, self.base_stations.count)
        return np.append([cluster.extra_loss_db for cluster in self.clusters], stations)

    @property
    def rays(self) -> bool:
        return self.radio.model == "rays"

    @property
    def ground(self) -> FlatGround:
        return self.swarm.ground

    @property
    def berth_m(self) -> float:
        """How far a plan keeps from the airspace's edges: three deviations of a position."""
        return 3 * self.errors.stray_m if self.rays else 0.0

    @property
    def may_be_direct(self) -> bool:
        """Whether a direct uplink is allowed, and would save a broadcast."""
        return self.radio.direct_uplink and bool(self.clusters) and self.swarm.count > 1

    @property
    def sharing_clusters(self) -> list[int]:
        """The clusters whose sharing among their sensors is scored."""
        return [i for i, c in enumerate(self.clusters) if self.rays and c.shares_by_radio]

    @property
    def separation_m(self) -> float:
        """What planned distances must keep. The ray model adds room for its errors."""
        return self.swarm.min_separation_m + (self.errors.gap_m if self.rays else 0)

    @property
    def downwash_scale(self) -> Floats:
        """``(3,)``: scaled by this, the offset of two UAVs must be ``separation_m`` or longer."""
        swarm, gap_m = self.swarm, self.separation_m - self.swarm.min_separation_m
        return downwash_scale(swarm.min_separation_m, swarm.min_vertical_separation_m, gap_m)

    @property
    def motions(self) -> dict[str, Motion]:
        """By key: those of the stations and the eavesdroppers that move."""
        each = {f"eavesdroppers.{i}.motion": e.motion for i, e in enumerate(self.eavesdroppers)}
        each = {"base_stations.motion": self.base_stations.motion} | each
        return {key: motion for key, motion in each.items() if motion}

    @property
    def interferer_names(self) -> list[str]:
        return [own.name or f"interferer-{i}" for i, own in enumerate(self.interferers)]

    @property
    def listener_names(self) -> list[str]:
        return [e.name or f"eavesdropper-{i}" for i, e in enumerate(self.eavesdroppers)]
