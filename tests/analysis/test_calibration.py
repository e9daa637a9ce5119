"""Fitting the model to logs whose truth is known."""

import json

import attrs
import numpy as np
import pytest
from scipy.signal import lfilter

import uavcb
from tests import flight_logs
from tests.support import PADS, RAYS, TABLE, hovering, tiny
from uavcb.analysis.calibration.losses import link_fits, median_of
from uavcb.loading.logs.radio import Reading
from uavcb.model.links.arrays import link_array
from uavcb.model.links.rays.sinr import trial_sinrs
from uavcb.model.mission_model import Model

CASE = (
    RAYS
    | PADS
    | {
        "site.origin": {"lat": 44.9, "lon": -0.15},
        "swarm.autopilot": "arducopter",
        "swarm.airframe": {"mass_kg": 2, "rotors": 4, "rotor_diameter_m": 0.254, "hover_w": 240},
        "base_stations.names": ["east", "Köln"],
        "clusters.data_bits": 2e8,
    }
)
NAMES = ["cluster-1", "east", "Köln"]


def trials_db(scenario, plan, link):
    links, array = Model(scenario).monte_carlo, link_array(scenario, plan, link)
    shares = array.setting("power_share"), array.setting("noise_share")
    powers = links.trial_powers(array, link, lambda _: shares)
    return 10 * np.log10(trial_sinrs(powers, links.radios.of_link(link), *shares).target[0])


@pytest.fixture(scope="module")
def result():
    scenario = tiny(CASE)
    plan = hovering(scenario)
    moved_m = plan.positions_m + np.array([[[20, 0, 5]], [[20, 20, 0]]])
    return uavcb.store(scenario, attrs.evolve(plan, positions_m=moved_m, leg_s=[14, 14]))


@pytest.fixture(scope="module")
def medians_db(result):
    return [link.median_snr_db for link in result.report().links]


def log_text(medians_db, losses_db=(4, -3, 0), count=40):
    noise_db = np.linspace(-2, 2, count)[np.random.default_rng(0).permutation(count)]
    rows = [
        f"{i},{name},{median_db - loss_db + off_db:.4f}"
        for name, median_db, loss_db in zip(NAMES, medians_db, losses_db, strict=False)
        for i, off_db in enumerate(noise_db)
    ]
    return "\n".join(["time_s,link,snr_db", *rows, ""])


@pytest.mark.parametrize("model", [{}, RAYS])
@pytest.mark.parametrize("loss_db", [6, -6])
def test_eavesdroppers_share_a_gain_but_not_a_loss(model, loss_db):
    plain = tiny(model)
    each_db = [0, loss_db, 0][: plain.base_stations.count]
    lossy = tiny(
        model | {"clusters.0.extra_loss_db": loss_db, "base_stations.extra_loss_db": each_db}
    )
    before, after = (uavcb.evaluate_all(own, hovering(plain)).links for own in (plain, lossy))
    losses_db = lossy.extra_losses_db
    assert np.count_nonzero(losses_db) == 2
    assert (after.snr_db - before.snr_db)[0] == pytest.approx(-losses_db)
    assert (after.median_snr_db - before.median_snr_db)[0] == pytest.approx(-losses_db)
    assert (after.eavesdropper_snr_db - before.eavesdropper_snr_db)[0] == pytest.approx(
        np.maximum(-losses_db, 0)
    )


def test_the_median_is_that_of_the_trials(result, medians_db):
    expected_db = [np.median(trials_db(result.scenario, result.plan(), link)) for link in range(3)]
    assert medians_db == pytest.approx(expected_db, abs=1e-3)


@pytest.mark.parametrize("noise_share", [0, 0.3])
@pytest.mark.slow
def test_intervals_cover_a_known_loss(result, noise_share):
    """The logs are drawn from the model's own fades, which are skewed."""
    plan = attrs.evolve(result.plan(), noise_share=[0, noise_share, 0])
    truth_db = trials_db(tiny(CASE | {"base_stations.extra_loss_db": [5, 0]}), plan, 1)
    model, covered = result.model, []
    for seed in range(200 if noise_share == 0 else 60):
        readings = [
            Reading(1, db, np.nan) for db in np.random.default_rng(seed).choice(truth_db, 50)
        ]
        low_db, high_db = [*link_fits(model, plan, readings)][1].interval_db
        covered.append(low_db <= 5 <= high_db)
    assert 0.9 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize(
    ("count", "memory", "step_db"),
    [(8, 0, 0), (30, 0, 0), (500, 0, 1), (400, 0.9, 0), (400, 0.6, 1)],
)
def test_intervals_allow_for_few_rounded_and_drifting_readings(count, memory, step_db):
    covered = []
    for seed in range(400):
        rng = np.random.default_rng(seed)
        truth_db, drawn = rng.uniform(10, 20), rng.normal(0, 2.5, count + 100)
        levels_db = truth_db + lfilter([np.sqrt(1 - memory**2)], [1, -memory], drawn)[100:]
        found = median_of(levels_db.round() if step_db else levels_db)
        covered.append(found.low_db <= truth_db <= found.high_db)
    assert 0.9 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize(
    ("levels_db", "words"),
    [
        ([], "no reading"),
        ([12, 13, 11], "only 3 of the 5"),
        ([12, 13, 11, 12, 14, *[np.nan] * 6], "6 of its 11 rows have no level"),
        ([12] * 9 + [7, 9, 10, 11], "top of the radio's scale"),
        ([4, 4.2, 9, 4.5, 5, 8, 4.1, 6, 5.2], "stop at the 4 dB"),
        (np.linspace(10, 20, 200), "drift so slowly"),
        ([110, 111, 112, 110.5, 111.5], "check their unit"),
    ],
)
def test_it_fits_nothing_that_the_log_cannot_tell(result, levels_db, words):
    model = Model(tiny(CASE | {"radio.rates": TABLE}))
    fit = [*link_fits(model, result.plan(), [Reading(1, db, np.nan) for db in levels_db])][1]
    assert words in fit.left_alone and fit.extra_loss_db is None


def test_the_calibrated_scenario_gives_the_logs_medians(cli, result, medians_db, tmp_path):
    stored = uavcb.store(result.scenario, result.plan(), "results")
    (tmp_path / "log.csv").write_text(log_text(medians_db[:2]), "utf-8")
    done = cli("calibrate", stored.path, "log.csv", "--out", "fitted.toml")
    assert done.status == 0 and "Left alone: Köln: the log has no reading" in done.out
    assert (tmp_path / "fitted.png").stat().st_size > 10_000
    fitted = uavcb.load_scenario("fitted.toml")
    assert fitted.extra_losses_db == pytest.approx([4, -3, 0], abs=0.01)
    given = {"clusters.extra_loss_db": 4, "base_stations.extra_loss_db": [-3, 0]}
    assert attrs.evolve(fitted, solver=result.scenario.solver) == uavcb.load_scenario(
        result.scenario, given
    )
    again = uavcb.calibrate(uavcb.store(fitted, result.plan()), "log.csv")
    assert again.table()["residual_db"][:2] == pytest.approx([0, 0], abs=0.01)
    assert again.table()["extra_loss_db"][:2] == pytest.approx([4, -3], abs=0.01)
    shown = json.loads(cli("calibrate", stored.path, "log.csv", "--json").out)
    assert shown == uavcb.calibrate(stored, ["log.csv", "log.csv"]).to_json()


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
        lambda text: f"Flight 7\n\n{text}".replace(",", "\t").upper().encode("utf-16"),
        lambda text: text.replace("time_s,link,snr_db", "Time (s),Link,SNR [dB]\ns,,dB").encode(),
        lambda text: (text + text.partition("\n")[0] + "\n,,\n").encode("utf-8-sig"),
    ],
)
def test_a_log_as_people_save_it(result, medians_db, tmp_path, saved):
    (tmp_path / "log.csv").write_bytes(saved(log_text(medians_db)))
    found = uavcb.calibrate(result, tmp_path / "log.csv")
    assert found.table()["extra_loss_db"] == pytest.approx([4, -3, 0], abs=0.01)


def test_rssi_is_the_snr_and_the_noise(result, medians_db, tmp_path):
    noise_dbm = -157 + 10 * np.log10(2e6)
    text = log_text(np.add(medians_db, noise_dbm)).replace("snr_db", "rssi_dbm")
    (tmp_path / "log.csv").write_text(text, "utf-8")
    found = uavcb.calibrate(result, tmp_path / "log.csv")
    assert found.table()["extra_loss_db"] == pytest.approx([4, -3, 0], abs=0.01)
    jammed = uavcb.load_scenario(result.scenario, {"interferers": [{"position": [9000, 0]}]})
    with pytest.raises(uavcb.InputError, match="rssi_dbm: cannot tell the signal"):
        uavcb.calibrate(uavcb.store(jammed, result.plan()), tmp_path / "log.csv")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        (
            "a.csv",
            "link,snr_db\neast,3\neats,4\n",
            "row 3: 'eats' is no link of the scenario; did you",
        ),
        ("a.csv", "link,snr_db\neast,high\n", "row 2: snr_db 'high' is not a number"),
        ("a.csv", "link,rssi_dbm\neast,87\n", "is not from -200 to 10; check its unit"),
        ("a.csv", "link,volts\neast,3\n", "is no log that uavcb knows"),
        ("a.csv", "x,y,z\n1,2,3\n", "no column time_s"),
        ("a.bin", "not a log", "a.bin: "),
        ("a.tlog", "", "a.tlog: holds no position"),
        ("a.ulg", "not a log at all, though long", "a.ulg: cannot be read as a .ulg log"),
    ],
)
def test_a_bad_log_is_named_and_nothing_is_written(result, tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    with pytest.raises(uavcb.InputError) as caught:
        uavcb.calibrate(result, tmp_path / name, tmp_path / "out.toml")
    assert words in str(caught.value) and not (tmp_path / "out.toml").exists()


@pytest.mark.parametrize("suffix", flight_logs.WRITERS)
def test_a_flight_log_gives_the_hold_the_power_and_the_lateness(result, tmp_path, suffix):
    frame, paths = result.scenario.site.frame, [tmp_path / f"{uav}{suffix}" for uav in (1, 3)]
    for path, slower in zip(paths, (1, 1.5), strict=True):
        rows = flight_logs.flown(result, int(path.stem), hold_m=0.35, slower=slower)
        path.write_bytes(flight_logs.WRITERS[suffix](rows, frame))
    found = uavcb.calibrate(result, paths)
    assert found.scenario.errors.hold_m == pytest.approx(0.35, rel=0.1)
    assert Model(found.scenario).flight.hover_w == pytest.approx(300, rel=0.02)
    legs = found.legs().rows()
    assert [leg["name"] for leg in legs] == ["the launch", "to east", "to Köln", "the return"] * 2
    for leg in legs:
        expected_s = {"uav-1": 0, "uav-3": leg["planned_s"] / 2}[leg["uav"]]
        assert leg["late_s"] == pytest.approx(expected_s, abs=1.5)


def test_another_flights_log_is_left_alone(result, tmp_path):
    rows = flight_logs.flown(result, 0) + np.array([0, 500, 0, 0, 0])
    (tmp_path / "a.csv").write_bytes(flight_logs.table(rows, result.scenario.site.frame))
    found = uavcb.calibrate(result, tmp_path / "a.csv")
    assert not found.overrides and "is it this plan's flight?" in " ".join(found.left_alone())
