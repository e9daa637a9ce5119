"""The most SNR that a link can have from anywhere in a span, in each link model."""

import math
from functools import lru_cache

import numpy as np
import scipy

from uavcb.model.bound.ends import DEVIATIONS, LinkEnds, Span, tail_share
from uavcb.model.links.radios import SWARM
from uavcb.model.terrain_paths import MOST_GAIN_DB, TerrainPaths
from uavcb.numerics.arrays import Floats
from uavcb.physics.units import TOLERANCE

_SIGHT_SAMPLES = 24
_LOSSES_DB = np.append(np.arange(0, 20, 0.1), np.arange(20, 200))
_SCATTER_BINS, _SHADOWING_BINS = 64, 48


def _los_probability(ends: LinkEnds, span: Span) -> Floats:
    """The best chance of line of sight. In half of all trials an array is below its plan."""
    shares = np.linspace(0, 1, _SIGHT_SAMPLES).reshape(-1, *[1] * np.broadcast(*span).ndim)

    def best(top_m: Floats) -> Floats:
        heights_m = np.maximum(shares * top_m, ends.sites_m[:, 2].max() + ends.slack_m)
        each = ends.model.links.path_loss.los_probability(heights_m, np.asarray(span.near_m))
        return np.asarray(each.max(axis=0))

    return (best(span.high_m - ends.slack_m) + best(span.high_m)) / 2


def _mutual_share(ends: LinkEnds) -> float:
    """β: the most that any element's Σ |sinc kd| to the others can be."""
    scenario, others = ends.model.scenario, np.arange(1, ends.elements)
    if ends.link == SWARM:  # balls of half the separation fit within d and that half
        gaps_m = scenario.separation_m * np.maximum((np.cbrt(others + 1) - 1) / 2, 1)[None]
    else:
        gaps_m = scipy.spatial.KDTree(ends.sites_m).query(ends.sites_m, [1, *others + 1])[0][:, 1:]
    turned_rad = 2 * np.pi * gaps_m / scenario.radio.wavelength_m
    return float((1 / np.maximum(turned_rad, 1)).sum(axis=1).max())


def paper_eirp_w(ends: LinkEnds) -> float:
    """P η N (1 + ρ (N - 1)) / (1 - ρβ); infinite if elements may be near enough to cancel."""
    links, count = ends.model.links, ends.elements
    coherence = links.coherent_share(aloft=ends.link == SWARM)  # type: ignore[attr-defined]
    radiated = 1 - coherence * _mutual_share(ends)
    main_w = ends.element_w * count * (1 + coherence * (count - 1))
    return main_w / radiated if radiated > 0 else math.inf


def _paper_snr(ends: LinkEnds, span: Span, cap_w: float) -> Floats:
    best = np.maximum(ends.snr(span, _los_probability(ends, span)), ends.snr(span, 0))
    return best * min(paper_eirp_w(ends), cap_w)


def _ground_gain(ends: LinkEnds, span: Span) -> tuple[float, Floats]:
    """What the second ray can add: in any trial, and on average as its phase is blurred."""
    scenario = ends.model.scenario
    if not (ground := scenario.channel.ground):
        return 1.0, np.ones(())
    up_m = (span.low_m + ends.sites_m[:, 2].min() - 2 * DEVIATIONS * ground.unevenness_m).clip(0)
    grazing = up_m / np.hypot(span.far_m, up_m)
    blur_rad = 4 * np.pi * ground.unevenness_m * grazing / scenario.radio.wavelength_m
    return 4.0, 2 + 2 * np.exp(-(blur_rad**2) / 2)


def _flat_snr(ends: LinkEnds, span: Span, cap_w: float) -> Floats:
    scenario, count = ends.model.scenario, ends.elements
    errors, reached = scenario.errors, 1 - tail_share(scenario)
    blur_rad = math.radians(errors.phase_deg)
    if scenario.radio.phasing == "positions" and not scenario.channel.ground:
        unknown_m = errors.jitter_m if ends.link == SWARM else errors.survey_m
        blur_rad = math.hypot(blur_rad, 2 * math.pi * unknown_m / scenario.radio.wavelength_m)
    most, mean = _ground_gain(ends, span)
    peak_w = most * min(ends.element_w * count**2, cap_w)
    mean_w = mean * ends.element_w * count * (1 + math.exp(-(blur_rad**2)) * (count - 1))
    # By Markov's inequality, a level that a share s of trials reach is under the mean over s.
    level = ends.best_snr(span) * np.minimum(peak_w, mean_w / max(reached, TOLERANCE))
    unseen = reached - _los_probability(ends, span)
    without = ends.snr(span, 0) * np.minimum(peak_w, mean_w / np.maximum(unseen, TOLERANCE))
    return np.where(unseen > 0, np.minimum(level, without), level)


@lru_cache(maxsize=8)
def _terrain_gains(paths: TerrainPaths, count: int, tail: float) -> Floats:
    """For each of ``_LOSSES_DB``, a quantile of Σ |√(1 - s) + √s z|² times the shadowing.

    Each bin of either has its highest value, so it is no less than the true quantile.
    """
    scatter, scattered = paths.terrain.scatter, np.full(1, float(count))
    if scatter:
        edges = np.arange(1, _SCATTER_BINS + 1) / _SCATTER_BINS
        scattered = (
            scatter / 2 * scipy.special.chndtrix(edges, 2 * count, 2 * count * (1 / scatter - 1))
        )
        scattered[-1] = np.inf
    edges = np.linspace(0, 1, _SHADOWING_BINS + 1)
    edges = edges if tail > 0.2 else np.append(4 * tail * edges, 1)
    deviations, loss_db = -scipy.special.ndtri(edges[1:]), _LOSSES_DB[:, None]
    spread_db = np.where(deviations > 0, *map(paths.shadowing_db, (loss_db, np.array(np.inf))))
    whole_db = np.maximum(loss_db + deviations.clip(-40) * spread_db, -MOST_GAIN_DB)
    gains = (10 ** (whole_db[..., None] / -10) * scattered).reshape(len(loss_db), -1)
    chances = np.diff(edges).repeat(len(scattered))
    return np.quantile(gains, min(tail, 1), axis=1, weights=chances, method="inverted_cdf")


def terrain_snr(ends: LinkEnds, span: Span, cap_w: float, loss_db: Floats | float = 0.0) -> Floats:
    """With at least this diffraction loss. The cap limits how many elements' power is spent."""
    paths, full = ends.model.links.terrain, cap_w / ends.element_w
    assert paths
    spent = min(ends.elements, math.sqrt(full), full)
    gains = _terrain_gains(paths, ends.elements, ends.tail)
    rows = _LOSSES_DB.searchsorted(loss_db, "right") - 1
    return np.asarray(ends.best_snr(span) * ends.element_w * spent * gains[rows])


def most_snr(ends: LinkEnds, span: Span, cap_w: float) -> Floats:
    """What the link's ``snr`` cannot pass, under this cap on its EIRP."""
    scenario = ends.model.scenario
    if not scenario.rays:
        return _paper_snr(ends, span, cap_w)
    return (terrain_snr if scenario.terrain else _flat_snr)(ends, span, cap_w)
