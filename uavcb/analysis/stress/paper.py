"""Missions in the paper's model, under drawn errors."""

import math
from functools import cached_property

import numpy as np

from uavcb.analysis.stress.sampler import Sampler, Samples
from uavcb.model.links.arrays import Arrays
from uavcb.model.links.closed_form import ClosedForm, PerturbedArray, Radiation
from uavcb.model.links.conditions import drawn_active_mask, drawn_phase_rad
from uavcb.numerics.arrays import Floats


class PaperSampler(Sampler):
    """Real phasors are summed, with none of the model's expectations."""

    def _eavesdroppers_m(self, count: int) -> Floats:
        """``(eavesdropper, 3, trial)``. Each stays in one place for a whole mission."""
        listeners, given_m = self._scenario.eavesdroppers, self._conditions.eavesdropper_m
        sigma_m = np.reshape(
            [e.uncertainty_m if given_m is None else given_m for e in listeners], (-1, 1, 1)
        )
        noise = self._rng["eavesdropper"].standard_normal((len(listeners), 3, count))
        noise[:, 2] = 0
        return np.asarray(self.model.links.eavesdroppers_m[:, :, None] + sigma_m * noise)

    def _steering_turns(self, planned: Arrays, true_m: Floats, count: int) -> Floats:
        """The delays that the elements really apply."""
        conditions = self._conditions
        believed_m = true_m if conditions.tracked else planned.positions_m
        turns = self.model.closed_form.delay_turns(planned, believed_m)
        if conditions.phase_bits:
            steps = 2**conditions.phase_bits
            turns = np.rint((turns + self._rng["reference"].random(count)) * steps) / steps
        phase_rad = drawn_phase_rad(self._rng["phase"], conditions, (len(turns), count))
        return turns + phase_rad / (2 * math.pi)

    def _radiate(
        self, links: ClosedForm, planned: Arrays, true_m: Floats, active: Floats
    ) -> Radiation:
        turns = self._steering_turns(planned, true_m, active.shape[1])
        return links.radiate_drawn(planned, PerturbedArray(true_m, planned.weights * active, turns))

    @cached_property
    def _error_free(self) -> Floats:
        return np.array(
            [self.model.closed_form.radiate(array).target_power for array in self._arrays]
        )

    def draw(self, count: int) -> Samples:
        conditions, silence = self._conditions, self._rng["silence"]
        links = self.model.closed_form.facing(self._eavesdroppers_m(count))
        clusters = len(self._scenario.clusters)
        uavs = drawn_active_mask(silence, self._scenario.swarm.count, conditions.silent_uavs, count)
        formations_m, each = self._formations_m(count), []
        for array in self._arrays[:clusters]:
            sensors = drawn_active_mask(
                silence, len(array.weights), conditions.silent_sensors, count
            )
            each.append(self._radiate(links, array, array.positions_m, sensors))
        for array, true_m in zip(self._arrays[clusters:], formations_m, strict=True):
            each.append(self._radiate(links, array, true_m, uavs))
        radiation = Radiation._make(np.stack(f, axis=-2) for f in zip(*each, strict=True))
        figures = links.link_budget(radiation, links.radios)
        inputs = self._metric_inputs(figures, self._broadcasts_as_planned(count), formations_m)
        main = radiation.target_power
        return Samples(
            inputs, radiation.gain, main / self._error_free, main, radiation.eavesdropper_power, {}
        )
