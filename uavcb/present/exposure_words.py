"""How an exposure map is scaled and explained, in a plot, a report or the TUI."""

from collections.abc import Sequence

import numpy as np

from uavcb.analysis.radio.exposure import Exposure
from uavcb.model.links.rays.links import peak_gain
from uavcb.model.mission_model import Model
from uavcb.physics.units import to_db
from uavcb.present.quantities import Quantity
from uavcb.scenario.types import Antenna

_SPANS_DB = (20, 60)
_STEP_DB = 5
_QUANTITIES = {
    "chance": Quantity("chance of decoding", "%", 100),
    "snr_db": Quantity("mean SNR", "dB"),
}


def measure(model: Model) -> Quantity:
    return _QUANTITIES[model.links.coverage_unit]


def span_of(model: Model, maps: Sequence[Exposure]) -> tuple[float, float]:
    """One scale for all the maps. The few cells under a sender do not set it."""
    if model.links.coverage_unit == "chance":
        return 0.0, 1.0
    values_db = np.nan_to_num([found.values for found in maps], neginf=-300)
    low_db, top_db = _STEP_DB * np.ceil(np.percentile(values_db, [1, 99]) / _STEP_DB)
    return float(top_db - np.clip(top_db - low_db + _STEP_DB, *_SPANS_DB)), float(top_db)


def listener_sentence(antenna: Antenna, height_m: float, maps: Sequence[Exposure]) -> str:
    gain_dbi = float(to_db(np.array(peak_gain(antenna))))
    sentences = {
        f"Each cell shows its worst place, for one listener {height_m:g} m up with {gain_dbi:.1f} "
        "dBi toward the sender.": True,
        "The array is so large that cells may miss side lobes, but not the main beam.": any(
            found.thinned for found in maps
        ),
        "Grey cells lie beyond the known ground.": any(
            np.isnan(found.values).any() for found in maps
        ),
    }
    return " ".join(text for text, holds in sentences.items() if holds)
