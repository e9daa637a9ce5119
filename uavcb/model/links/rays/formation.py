"""The beams of one array in a block of trials: perturbed by its errors, it steers itself."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from uavcb.model.links.arrays import Arrays
from uavcb.model.links.frames import Frame
from uavcb.model.links.rays.draws import Draws, ReceiverDraws
from uavcb.model.links.rays.shadows import FlatPaths
from uavcb.model.links.rays.transmission import Decoders, Transmission
from uavcb.numerics.arrays import Bools, Complexes, Floats, Ints, contiguous, dot, norm
from uavcb.physics.radio.field import (
    Field,
    excite,
    to_complex,
    to_re_im,
)
from uavcb.physics.radio.null_steering import null_weights
from uavcb.physics.radio.nulling import NullPoints
from uavcb.scenario.schema import Scenario


class Beam(NamedTuple):
    """One of an array's links. The last two are as :class:`Transmission` has them."""

    array: Arrays
    paths: FlatPaths
    frame: Frame
    los_ceiling_m: float
    extra_gains: tuple[float, float]


class _Aim(NamedTuple):
    """What a beam is steered by, in one block.

    Attributes:
        errors, own_errors: Of its phases: with any turn by the clocks, and without.
    """

    receivers: ReceiverDraws
    channel: Floats
    errors: Floats
    own_errors: Floats


class Formation:
    """Beams from the same elements, with the same weights and null points."""

    def __init__(
        self,
        scenario: Scenario,
        field: Field,
        beams: Sequence[Beam],
        link: int,
        draws: Draws,
        null_points: NullPoints | None,
        *,
        singles: bool,
    ) -> None:
        self._radio, self._field, self._beams, self._link = scenario.radio, field, beams, link
        self._draws, self._null_points, self._singles = draws, null_points, singles
        self._block, self._steered = -1, list[Callable[[], Transmission]]()
        self._nulled: dict[int, Floats] = {}

    def transmission(self, beam: int, block: int) -> Transmission:
        if block != self._block:
            self._block, self._steered = block, self._steer(block)
        return self._steered[beam]()

    def _aim(
        self,
        beam: Beam,
        block: int,
        steering: int,
        believed_m: Floats,
        true_m: Floats,
        errors: Floats,
    ) -> _Aim:
        (array, paths, frame, *_), draws, field = beam, self._draws, self._field
        receivers = draws.receivers(block, self._link, to_uav=not array.aloft)
        if steering != block:
            steered = draws.receivers(steering, self._link, to_uav=not array.aloft)
            receivers = receivers.with_target_of(steered)
        target_m, receivers = _at_their_targets(array, receivers, draws, steering)

        def believed_channel() -> Floats:
            aim_m = np.zeros_like(receivers.points_m[:, :1])
            aim_m[:3, 0] = target_m + receivers.believed_m
            aim = paths.to_target(aim_m, receivers, believed=True)
            return field.channels(believed_m, aim.points_m, aim.fading)

        if self._radio.phasing == "feedback":
            aim = paths.to_target(receivers.points_m[:, :1], receivers)
            channel = field.channels(true_m, aim.points_m, aim.fading)
        else:
            channel = believed_channel()
        if frame.drift_rad:
            drift_rad = frame.drift_rad * draws.drift(block, self._link, len(errors))
            errors = to_re_im(to_complex(errors) * np.exp(1j * drift_rad))
        if self._radio.sync and self._null_points:
            return _Aim(receivers, *turned_by_clocks(channel, believed_channel(), errors), errors)
        return _Aim(receivers, channel, errors, errors)

    def _steer(self, block: int) -> list[Callable[[], Transmission]]:
        """Each beam's is made only when it is asked for, which bounds the memory."""
        array, draws, beams = self._beams[0].array, self._draws, self._beams
        steering = draws.steering_block(block, len(array.weights)) if self._null_points else block
        errors = draws.elements(block, self._link, len(array.weights), aloft=array.aloft).errors
        drawn = draws.elements(steering, self._link, len(array.weights), aloft=array.aloft)
        believed_m, true_m = array.positions_m + drawn.believed_m, array.positions_m + drawn.true_m
        weights = contiguous(array.weights * drawn.active, true_m.shape[1:])
        centre_m = true_m.sum(axis=1) / len(weights)
        height_m = dot(weights, true_m[2]) / (weights.sum(axis=0) + 1e-300)  # all may be silent
        aims = [self._aim(beam, block, steering, believed_m, true_m, errors) for beam in beams]
        if self._null_points and steering not in self._nulled:
            self._nulled.clear()
            self._nulled[steering] = null_weights(
                self._field,
                believed_m,
                np.concatenate([aim.channel for aim in aims]),
                weights,
                self._null_points,
                np.concatenate([beam.array.setting("nulling") for beam in beams]),
                singles=self._singles,
            )

        def transmission(beam: Beam, aim: _Aim, w: Floats | None) -> Transmission:
            excitations, sums = excite(aim.channel, weights, aim.errors, w)
            if bits := draws.conditions.phase_bits:
                _quantise_phases(excitations, to_complex(aim.own_errors), drawn.reference, 2**bits)
            return Transmission(
                field,
                true_m,
                excitations,
                sums,
                centre_m,
                height_m,
                aim.receivers,
                beam.paths,
                decoders=_decoders(beam.array, link, draws, block),
                los_ceiling_m=beam.los_ceiling_m,
                extra_gains=beam.extra_gains,
            )

        field, link = self._field, self._link  # or each block would wait for the cycle collector
        nulled = self._nulled.get(steering, [None] * len(beams))
        return [partial(transmission, *each) for each in zip(beams, aims, nulled, strict=True)]


def _decoders(array: Arrays, link: int, draws: Draws, block: int) -> Decoders | None:
    if array.decoders_m is None:
        return None
    others = beside_target(array)
    drawn = draws.elements(block, link, len(others), aloft=True)
    return Decoders((array.decoders_m + drawn.true_m)[:, others], drawn.active[others])


def beside_target(array: Arrays) -> Bools:
    """``(uav,)``: all but an uplink's receiver."""
    assert array.swarm_m is not None
    return np.asarray((array.swarm_m[..., 0] != array.target_m).any(axis=0))


def nearest_active(swarm_m: Floats, at_m: Floats, active: Floats) -> Ints:
    """``(trial,)``: of UAVs ``(3, uav)``, the nearest to ``(3, 1)`` that is not silent."""
    by_distance = norm(swarm_m - at_m).argsort(kind="stable")
    return np.asarray(by_distance[active[by_distance].argmax(axis=0)])


def _at_their_targets(
    array: Arrays, drawn: ReceiverDraws, draws: Draws, block: int
) -> tuple[Floats, ReceiverDraws]:
    """The target's planned place ``(3, trial)``, and the draws with its true one."""
    target_m, points_m, sites = array.target_m, drawn.points_m.copy(), drawn.sites
    if array.standby_m is not None:
        swarm_m, others = array.standby_m[..., 0], beside_target(array)
        uavs = nearest_active(swarm_m, target_m, draws.active(block, len(others)))
        target_m, sites = swarm_m[:, uavs], sites.copy()
        sites[0] = (others.cumsum() * others)[uavs]
    points_m[:3, 0] += target_m
    return target_m, drawn._replace(points_m=points_m, sites=sites)


def turned_by_clocks(measured: Floats, believed: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """The channel and the errors with which nulling takes each g_n as turned by θ_n.

    θ_n is the phase of measured h_n / believed h_n. Feedback cannot tell a displacement from a
    clock's phase, which would turn every path alike. Nulling with g e^{jθ} for h gives the weights
    of nulling with g for h e^{-jθ}, times e^{-jθ}.
    """
    channel = to_complex(measured)
    back = np.exp(-1j * np.angle(channel * to_complex(believed).conj()))
    return to_re_im(channel * back), to_re_im(to_complex(errors) * back[0])


def _quantise_phases(excitations: Floats, errors: Complexes, reference: Floats, steps: int) -> None:
    """Round the steering of the signal and of the noise's projection alike, in place."""
    turns = np.angle(to_complex(excitations[:, :2]) / errors) / (2 * np.pi) + reference
    slip = np.exp(2j * np.pi * (np.rint(turns * steps) / steps - turns))
    for parts in excitations[:, :2], excitations[:, 2:4]:
        parts[:] = to_re_im(to_complex(parts) * slip)
