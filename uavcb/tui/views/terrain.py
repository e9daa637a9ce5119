"""What the Map view draws of real ground: its relief, a plan's track, and a link's profile."""

import numpy as np

from uavcb.analysis.radio.exposure import Emission
from uavcb.analysis.radio.profile import PathProfile
from uavcb.errors import printable
from uavcb.model.itinerary import plan_track_m
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.numerics.arrays import Floats
from uavcb.scenario.schema import Scenario
from uavcb.tui.chart import Curve, Drawing, Marks, padded

_SHADES = "░▒▓"
_RELIEF_SIDE = 160
_DOTS_A_LEG = 40


def relief_marks(scenario: Scenario, shown_m: Floats) -> list[Marks]:
    """Bands of height about places ``(place, 2)``, in kilometres. Higher ground is denser."""
    if not scenario.terrain:
        return []
    middle_m, reach_m = (
        (shown_m.min(axis=0) + shown_m.max(axis=0)) / 2,
        np.ptp(shown_m, axis=0).max(),
    )
    steps = np.linspace(-1, 1, _RELIEF_SIDE)
    places_m = middle_m + reach_m * np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)
    places_m = places_m[scenario.ground.is_known(places_m)]
    heights_m = scenario.ground.height_m(places_m)
    east_km, north_km = places_m.T / 1e3
    levels_m = np.quantile(heights_m, [0.4, 0.7, 0.9]).round(-1)
    return [
        Marks(
            east_km[heights_m >= level_m],
            north_km[heights_m >= level_m],
            symbol,
            "faint",
            f"≥{level_m:z.0f} m",
        )
        for level_m, symbol in zip(levels_m, _SHADES, strict=True)
    ]


def track_marks(scenario: Scenario, plan: Plan) -> list[Marks]:
    """The swarm's centre, in kilometres, if it has waypoints or terrain to cross."""
    if not (scenario.terrain or plan.waypoint_count):
        return []
    stops_km = plan_track_m(scenario, plan).mean(axis=1) / 1e3
    east_km, north_km, _ = np.linspace(stops_km[:-1], stops_km[1:], _DOTS_A_LEG).reshape(-1, 3).T
    return [Marks(east_km, north_km, "•", "warning", "track")]


def profile_drawing(model: Model, plan: Plan, link: int) -> Drawing:
    profile = PathProfile.of(model, plan, link)
    along_km, ray_m = profile.distance_m / 1e3, profile.ray_m
    along_km = along_km + np.linspace(0, 1e-9, len(along_km))  # a receiver may be straight above
    span_m = padded(np.r_[profile.ground_m, ray_m + profile.fresnel_m, ray_m - profile.fresnel_m])
    return Drawing(
        y_title=printable(f"height (m): {profile.summary}"),
        x_title=printable(f"{Emission(link).title(model.scenario)} (km)"),
        curves=[
            Curve(along_km, profile.ground_m, "plain", np.full(len(along_km), span_m[0])),
            *(Curve(along_km, ray_m + side * profile.fresnel_m, "primary") for side in (-1, 1)),
            Curve(along_km, ray_m, "accent"),
        ],
        marks=[
            Marks(along_km[0], ray_m[0], "▲", "accent", "sender"),
            Marks(along_km[-1], ray_m[-1], "■", "primary", "target"),
            Marks([], [], "⠤", "primary", "first Fresnel zone"),
        ],
        x_span=(0, along_km[-1] * (1 + 1e-6)),
        y_span=span_m,
    )
