"""Many episodes of one scenario, in step with each other."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uavcb.episodes.kinematics import Kinematics
from uavcb.episodes.spaces import ActionMode, Actions, Observations, Seen, Singles
from uavcb.episodes.tracks import tracks_of
from uavcb.errors import InputError, Mistake
from uavcb.model.links.arrays import Arrays, nearest_stations
from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.radios import SWARM
from uavcb.model.system_model import SystemModel
from uavcb.model.user_functions import require_loaded
from uavcb.numerics.arrays import Floats
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.episode_keys import LINK_TERMS, Episode
from uavcb.scenario.expansion.scatter import SwarmScatter, scatter_swarm, uniform
from uavcb.scenario.schema import Scenario
from uavcb.scenario.types import Seed

Info = dict[str, Floats]
_START_TRIES = 200
_SEED_STREAM = 1001


def following_seed(seed: int) -> int:
    """The seed of the episode after this one's, which is no seed that anyone would type."""
    return 2**53 + int(uniform(seed, _SEED_STREAM, (1,))[0] * 2**53)


def weighted(rewards: Mapping[str, float], terms: Info) -> Floats:
    """``(..., term)``: each of the reward's terms, times its weight."""
    return np.stack([weight * terms[name] for name, weight in rewards.items()], axis=-1)


class Simulation:
    """The swarm sends to one station at a time. Those that it serves take equal turns.

    Attributes:
        of_uavs: ``(episode, uav)``: each UAV's own part of the last step's energies and violations.
    """

    def __init__(self, scenario: Scenario, action: ActionMode = "velocity") -> None:
        require_loaded(scenario)
        self.scenario, self.episode = scenario, scenario.episode or Episode()
        self.model = SystemModel(scenario)
        self.kinematics = Kinematics(self.model, self.episode.step_s)
        self.observations = Observations(self.model, self.episode)
        self.actions = Actions(action, self.model, self.kinematics, self.observations)
        served = np.sort(nearest_stations(scenario)[: scenario.base_stations.visits])
        turns = np.arange(self.episode.steps + 1) * len(served) // self.episode.steps
        self._stations = served[np.minimum(turns, len(served) - 1)]
        self._radios = self.model.links.radios.of_link(SWARM)
        self.seeds: list[int] = []
        self.steps_done = 0
        self.of_uavs: Info = {}

    def __getstate__(self) -> dict[str, object]:
        """For pickling. What is made from the scenario holds caches, and is made anew."""
        made = ("model", "kinematics", "observations", "actions", "_radios")
        state = {key: value for key, value in vars(self).items() if key not in made}
        return state | {"_mode": self.actions.mode}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Simulation.__init__(self, state["scenario"], state.pop("_mode"))
        vars(self).update(state)

    @property
    def ended(self) -> bool:
        return self.steps_done == self.episode.steps

    def require_begun(self) -> None:
        if not self.seeds:
            raise InputError("no episode has begun; call reset() first")

    def _start_m(self, seed: int) -> Floats:
        """``(3, uav)``"""
        scenario, airspace = self.scenario, self.model.airspace
        if self.episode.start == "given":
            return scenario.swarm.first_hover_m.T
        for _ in range(_START_TRIES):
            scatter = SwarmScatter(count=scenario.swarm.count, seed=Seed(seed))
            room = scenario.swarm.region, scenario.separation_m, scenario.downwash_scale
            at_m = airspace.placed(scatter_swarm(scatter, *room)).T[..., None]
            if not airspace.may_obstruct or not self.kinematics.barred(at_m, at_m).any():
                return at_m[..., 0]
            seed = following_seed(seed)
        text = 'finds no scatter that keeps out of the no-fly areas; set it to "given"'
        raise InputError(Mistake("episode.start", text))

    def reset(self, seeds: Sequence[int]) -> Singles:
        """Begin an episode for each seed, and return the observations."""
        self.seeds, self.steps_done = [*seeds], 0
        self._tracks = tracks_of(self.scenario, self.episode, seeds)
        self.positions_m = np.stack([*map(self._start_m, seeds)], axis=-1)
        self._velocities_m_s = np.zeros_like(self.positions_m)
        self._weights = np.ones(self.positions_m.shape[1:])
        return self.observe()

    def _others_m(self, places_m: Floats, step: int) -> tuple[Floats, Floats]:
        """Of ``(episode, other, 3)``: this step's target, and the eavesdroppers."""
        eavesdroppers_m = places_m[:, self.scenario.base_stations.count :].transpose(1, 2, 0)
        return places_m[:, self._stations[step]].T, eavesdroppers_m

    def true_others_m(self) -> tuple[Floats, Floats]:
        """The target and the eavesdroppers as the coming step will be scored. No policy knows."""
        return self._others_m(self._tracks.true_m[self.steps_done + 1], self.steps_done)

    def observe(self) -> Singles:
        self.require_begun()
        step, episode = self.steps_done, self.episode
        seen = Seen(
            self.positions_m,
            self._velocities_m_s,
            self._weights,
            *self._others_m(self._tracks.sensed_m[step], step),
            float(self._tracks.age_s[step]),
            episode.duration_s - step * episode.step_s,
        )
        return self.observations.encode(seen)

    def sent_weights(self, weights: Floats) -> Floats:
        """A radio that is told to send under its least power stays off."""
        return weights * (weights**2 >= self._radios.min_power_share - TOLERANCE)

    @np.errstate(all="ignore")
    def link_terms(
        self, positions_m: Floats, weights: Floats, target_m: Floats, eavesdroppers_m: Floats
    ) -> Info:
        """``LINK_TERMS`` of a batch, which is the last axis. A silent swarm has 0 of each."""
        links, sending = self.model.links, weights.any(axis=0)
        target_m = self.scenario.ground.lifted(target_m.T).T
        arrays = Arrays(positions_m, np.where(sending, weights, 1.0), target_m, aloft=True)
        found: LinkBudget = links.score_facing(arrays, eavesdroppers_m)
        margin_bps = self._radios.secrecy_margin_bps(found.rate_bps, found.eavesdropper_snr)
        values = found.rate_bps, found.secrecy_bps, margin_bps
        return {name: np.where(sending, v, 0.0) for name, v in zip(LINK_TERMS, values, strict=True)}

    def step(self, actions: ArrayLike) -> tuple[Singles, Info]:
        """The observations, and the truth of the step's end. Episodes are the first axis."""
        self.require_begun()
        if self.ended:
            raise InputError("the episode has ended; call reset() first")
        commands_m_s, weights = self.actions.decode(actions, self.positions_m)
        flown = self.kinematics.fly(self.positions_m, self._velocities_m_s, commands_m_s)
        self.positions_m, self._velocities_m_s = flown.positions_m, flown.velocities_m_s
        self._weights = self.sent_weights(weights)
        target_m, eavesdroppers_m = self.true_others_m()
        self.steps_done += 1
        hover_j = self.model.flight.hover_energy_j(np.array(self.episode.step_s))
        self.of_uavs = {
            "energy_j": flown.energy_j.T,
            "excess_energy_j": (flown.energy_j - hover_j).clip(0).T,
            "violations": flown.stopped.T.astype(np.int64),
        }
        info = {
            "positions_m": self.positions_m.T.copy(),
            "weights": self._weights.T.copy(),
            "target_m": target_m.T.copy(),
            "eavesdroppers_m": eavesdroppers_m.transpose(2, 0, 1).copy(),
            **self.link_terms(self.positions_m, self._weights, target_m, eavesdroppers_m),
            **{name: values.sum(axis=1) for name, values in self.of_uavs.items()},
        }
        return self.observe(), info
