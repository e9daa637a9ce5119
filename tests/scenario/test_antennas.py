"""One antenna gives one gain, in whichever format it is sold. And tables' heights and units."""

import numpy as np
import pytest

import uavcb
from tests.support import CASES, RAYS, tiny, write_tiny
from uavcb.model.links.patterns import pattern_of
from uavcb.physics.radio.field import antenna_gain, tile_trials


@pytest.mark.parametrize(
    ("name", "snr_db"),
    [
        ("zones/ant", 57.08),
        ("zones/az", 57.08),
        ("zones/dbd", 55.98),
        ("airspace/untilted", 57.83),
        ("airspace/atoll", 57.83),
        ("airspace/tilt", 60.83),
    ],
)
def test_the_right_snr(name, snr_db):
    scenario = uavcb.load_scenario(CASES / f"{name}.toml", {"radio.trials": 200})
    report = uavcb.evaluate(scenario, CASES / "zones/one_uav.plan.toml")
    assert report.links[0].median_snr_db == pytest.approx(snr_db, abs=0.02)


def gains_db(antenna, bearings_deg, down_deg):
    bearings, down = np.radians([bearings_deg, down_deg])
    rays = np.array(
        [np.sin(bearings) * np.cos(down), np.cos(bearings) * np.cos(down), -np.sin(down)]
    )
    return 10 * np.log10(antenna_gain(pattern_of(antenna, np.r_[0, 1.0]), tile_trials(rays))[:, 0])


def level_db(deg):
    """Narrower to the right than to the left."""
    off_deg = (np.asarray(deg) + 180) % 360 - 180
    return np.minimum(12 * (off_deg / np.where(off_deg > 0, 50, 80)) ** 2, 20)


def front_db(down_deg):
    """Tilted down by 6°."""
    return np.minimum(12 * ((np.asarray(down_deg) - 6) / 20) ** 2, 25)


DEG = np.arange(360)
DOWN = (DEG + 180) % 360 - 180
UPRIGHT = np.where(abs(DOWN) <= 90, front_db(DOWN), 20 + front_db(np.sign(DOWN) * 180 - DOWN))


def rows(angles, values, between=" ", end="\n"):
    return "".join(f"{a}{between}{v:.5f}{end}" for a, v in zip(angles, values, strict=True))


def ant(vertical_db):
    return "".join(f"{-db:.3f}\n" for db in (*(level_db(DEG) + front_db(0)), *vertical_db))


ATOLL = f"2 0 0 360 {rows(DEG, level_db(DEG), end=' ')}1 0 360 {rows(DEG, UPRIGHT, end=' ')}0"
FILES = {
    "msi": {
        "a.ant": f"GAIN 12 dBi\nHORIZONTAL 360\n{rows(DEG, level_db(DEG) + front_db(0))}"
        f"VERTICAL 360\n{rows(DEG, UPRIGHT)}"
    },
    "radio mobile 3": {"a.ant": ant(np.roll(UPRIGHT, 90))},
    "radio mobile 2": {"a.ANT": ant(front_db(np.arange(-90, 91))).replace(".", ",")},
    "splat": {
        "a.az": "0.0\n" + rows(DEG, 10 ** (level_db(DEG) / -20), "\t"),
        "A.EL": "0 0\n" + rows(range(-10, 91), 10 ** (front_db(range(-10, 91)) / -20)),
    },
    "atoll": {
        "a.csv": f"Antennas\n\nName;Gain (dBi);Pattern;Comments\npanel;12;{ATOLL};\n".replace(
            ".", ","
        )
    },
}


@pytest.mark.parametrize("format", FILES)
def test_every_format_has_its_sides_and_its_tilt_the_right_way(tmp_path, format):
    for name, text in FILES[format].items():
        (tmp_path / name).write_text(text)
    given = {"file": next(iter(FILES[format])), "gain_dbi": 12}
    path = write_tiny(tmp_path, RAYS | {"base_stations.antenna": given})
    antenna = uavcb.load_scenario(path).base_stations.antenna
    ahead_db = gains_db(antenna, [0] * 4, down_deg := [-15, -6, 6, 20])
    assert ahead_db == pytest.approx(12 - front_db(down_deg), abs=0.05)
    aside_db = gains_db(antenna, bearings_deg := [-30, 30], [6, 6])
    assert aside_db == pytest.approx(12 - level_db(bearings_deg), abs=0.25)


def test_a_tilted_antenna_dips_ahead_rises_behind_and_is_level_beside():
    given = {"beamwidth_deg": {"vertical": 10}, "tilt_deg": 8, "bearing_deg": 90}
    antenna = tiny(RAYS | {"base_stations.antenna": given}).base_stations.antenna
    assert gains_db(antenna, [90, 270, 0, 90], [8, -8, 0, 3]) == pytest.approx(
        [0, 0, 0, -3], abs=1e-6
    )


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (FILES["radio mobile 3"], "a.ant: has no GAIN; add the antenna's gain_dbi"),
        ({"a.ant": "-1\n" * 500}, "has 500 levels"),
        ({"a.az": "0\n0 1\n90 -3\n", "a.el": ""}, "a field from 0 to 1"),
        ({"a.txt": f"Name\tGain\tPattern\np\t1\t{ATOLL}\nq\t2\t{ATOLL}\n"}, 'add name = "p"'),
        ({"a.txt": f"Name\tGain\tPattern\np\t1\t{ATOLL[:6000]}\n"}, "Pattern: lacks a whole"),
    ],
)
def test_what_is_refused(tmp_path, files, words):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(uavcb.InputError, match=words):
        uavcb.load_scenario(
            write_tiny(tmp_path, RAYS | {"base_stations.antenna": {"file": next(iter(files))}})
        )


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("x,y,height\nkm,km,ft\n3,0,100\n0,4,100\n", {}),
        ("name;x;y;z\n;[m];[m];(feet)\na;3000;0;100\nb;0;4000;100\n", {"within_m": 5000}),
        ("x,y\n3000,0\n0,4000\n", {"height_m": 30.48}),
        ("x,y,z\n3000,0,30.48\n0,4000,\n", {"height_m": 30.48}),
        (
            "Masts, surveyed 2024\n\n3000,0,30.48\n0,4000,30.48\n",
            {"columns": {"x": 1, "y": 2, "z": 3}},
        ),
    ],
)
def test_tables(tmp_path, text, keys):
    (tmp_path / "a.csv").write_text(text)
    scenario = uavcb.load_scenario(
        write_tiny(tmp_path, {"base_stations": {"file": "a.csv"} | keys})
    )
    assert scenario.base_stations.positions_m == pytest.approx(
        np.array([[3000, 0, 30.48], [0, 4000, 30.48]])
    )


def test_height_m_is_for_the_points_that_give_none():
    scenario = tiny({"base_stations.height_m": 12, "clusters.height_m": 1.5})
    assert scenario.base_stations.positions_m[:, 2].tolist() == [12, 25, 12]
    assert (scenario.clusters[0].positions_m[:, 2] == 1.5).all()
