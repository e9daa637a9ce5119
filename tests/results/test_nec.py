"""Exported decks, run by nec2c: a full-wave solver that shares nothing with uavcb."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import uavcb
from tests.support import RAYS, hovering, tiny
from uavcb.model.mission_model import Model
from uavcb.results.exports.nec import Deck

needs_nec = pytest.mark.skipif(
    not shutil.which("nec2c"), reason="nec2c is not installed; Debian has it"
)
WALL = [[20 + 0.6 * (2 * y), 20 + 0.8 * (2 * y), 100 + 2 * z] for y in range(3) for z in range(3)]
EXACT = {
    "errors": {},
    "channel.los_excess_db": 0,
    "eavesdroppers.uncertainty_m": 0,
    "swarm.min_separation_m": 1.9,
}
CHANNELS = {
    "free": {"environment": "open"},
    "ground": {"environment": "open", "ground": {"unevenness_m": 0}},
}


def received_dbm(deck, folder, wavelength_m):
    """By an isotropic antenna, at each of the deck's points."""
    (folder / "link.nec").write_text(deck)
    subprocess.run(["nec2c", "-i", "link.nec", "-o", "link.out"], cwd=folder, check=True)
    tables = (folder / "link.out").read_text().split("NEAR ELECTRIC FIELDS")[1:]
    rows = [re.search(r"\n\s*(-?\d.*)", table)[1] for table in tables]
    peaks_v_m = np.array([re.findall(r"\d\.\d+E[-+]\d+", row) for row in rows], dtype=float)
    return (
        10 * np.log10((peaks_v_m**2).sum(axis=1) / (2 * 376.73) * wavelength_m**2 / (4 * np.pi))
        + 30
    )


@needs_nec
@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize("start", [{}, {"swarm.positions": WALL}], ids=["scattered", "2 m apart"])
@pytest.mark.parametrize(("link", "nulling"), [(0, 0), (1, 0), (2, 0), (2, 10)])
def test_nec_finds_the_models_power_at_the_target(tmp_path, channel, start, link, nulling):
    scenario = tiny(RAYS | {"channel": CHANNELS[channel]} | EXACT | start)
    plan = hovering(scenario, nulling=[nulling] * 3, power_share=[0.5] * 3)
    deck = Deck(Model(scenario), plan, link).text()
    target_dbm, listener_dbm = received_dbm(deck, tmp_path, scenario.radio.wavelength_m)
    figures, noise_dbm = uavcb.evaluate(scenario, plan).links[link], -157 + 10 * np.log10(2e6)
    sin_up = 100 / figures.distance_m
    dipole_db = (
        10 * np.log10(1.64 * np.cos(np.pi / 2 * sin_up) ** 2 / (1 - sin_up**2)) * (link == 0)
    )
    assert target_dbm == pytest.approx(figures.snr_db + noise_dbm - dipole_db, abs=0.3)
    if nulling:
        assert listener_dbm < target_dbm - 15


def test_a_deck_is_ascii_and_says_what_it_cannot_hold():
    names = {"base_stations.names": ["塔\nEN", "b"], "swarm.antenna": "isotropic"}
    scenario = tiny(RAYS | names)
    deck = Deck(Model(scenario), hovering(scenario, noise_share=[0.2] * 3), 1)
    cards = deck.text().splitlines()
    assert deck.text().isascii() and cards.count("EN") == 1 and max(map(len, cards)) <= 80
    assert [card[:2] for card in cards].count("EX") == 5
    dipoles, noise = deck.warnings()
    assert "half-wave dipoles" in dipoles and "artificial noise" in noise
    low = tiny(RAYS | {"clusters.positions": [[-500, 200 + 5 * i] for i in range(3)]})
    with pytest.raises(uavcb.InputError, match="would touch the ground"):
        Deck(Model(low), hovering(low), 0)
