"""Input that is too deep or too big is refused before it costs time or memory."""

import functools
import json
import tomllib

import attrs
import pytest

import uavcb
from tests.support import tiny, write_tiny
from uavcb.scenario.overrides import parse_settings
from uavcb.scenario.parsing.nesting import MAX_DEPTH
from uavcb.scenario.parsing.text import parse_toml
from uavcb.scenario.serialise import from_toml, to_toml

DOTS = "a." * 600 + "a"
DEEP_VALUES = ["[" * n + "]" * n for n in (40, 5000)] + [
    "{a=" * n + "1" + "}" * n for n in (40, 5000)
]
DEEP_VALUES.append(f"{{{DOTS} = 1}}")
deep_value = pytest.mark.parametrize("value", DEEP_VALUES, ids=lambda text: text[:3])
too_deep = functools.partial(pytest.raises, uavcb.InputError, match="is nested too deeply")


def nested(levels):
    return functools.reduce(lambda inner, _: {"a": inner}, range(levels), 1)


@pytest.mark.parametrize(
    "line",
    [
        f"{DOTS} = 1",
        f"[{DOTS}]",
        f"[[{DOTS}]]",
        f"x = ['''it's''', {{ {DOTS} = 1 }}]",
        '"#\\"" . \'#\' . ' * 300 + "a = 1",
    ],
    ids=lambda text: text[:3],
)
def test_a_key_of_many_dots_never_reaches_the_parser(monkeypatch, line):
    monkeypatch.delattr(tomllib, "loads")
    with pytest.raises(uavcb.InputError, match="line 2: is nested too deeply"):
        parse_toml(f"# it's a comment\n{line}\n")


@pytest.mark.parametrize("form", ['"\\"{}"', "'{}'", '"""\n"{}""""', "'''\n'{}'''", "1 # {}"])
def test_dots_in_text_and_comments_are_no_nesting(form):
    text = f"x = {form.format(DOTS)}\ny = [{'1.5, ' * 99}]"
    assert parse_toml(text) == tomllib.loads(text)
    assert parse_settings([f"description={DOTS}"]) == {"description": DOTS}


@deep_value
def test_deep_values_in_scenarios_plans_and_flags(cli, tmp_path, value):
    path, deep = write_tiny(tmp_path), tmp_path / "deep.toml"
    deep.write_text(f"[solver.options]\nx = {value}")
    for arguments in (
        ["check", deep],
        ["evaluate", path, deep],
        ["check", path, "--set", f"solver.options.x={value}"],
        ["solve", path, "--sweep", f"solver.options.x=1,{value}"],
        ["solve", path, "--sweep", f"{DOTS}=1,2"],
    ):
        done = cli(*arguments)
        assert done.status == 2 and "is nested too deeply" in done.err and len(done.err) < 400


def test_deep_values_in_code(tmp_path):
    scenario, loop = tiny(), []
    loop += [loop] * 9
    for overrides in ({DOTS: 1}, {"solver.options": nested(5000)}, {"solver.options.x": loop}):
        with too_deep():
            uavcb.load_scenario(write_tiny(tmp_path), overrides)
        with too_deep():
            uavcb.solve(scenario, overrides=overrides)
    solver = attrs.evolve(scenario.solver, options=nested(5000))
    with too_deep():
        uavcb.solve(attrs.evolve(scenario, solver=solver))


def test_the_deepest_options_that_are_taken_can_be_read_back():
    scenario = tiny({"solver.options": nested(MAX_DEPTH - 2)})
    assert from_toml(to_toml(scenario)) == scenario
    with too_deep():
        tiny({"solver.options": nested(MAX_DEPTH - 1)})


def stations(tmp_path, text, **keys):
    (tmp_path / "masts").write_text(text)
    columns = {"x": "coordinates.0", "y": "coordinates.1"} if text.startswith("{") else {}
    table = {"file": "masts", "columns": columns, **keys}
    return uavcb.load_scenario(write_tiny(tmp_path, {"base_stations": table})).base_stations


def test_deep_geojson(tmp_path):
    with too_deep():
        stations(tmp_path, '{"type": "Feature", "id": ' + "[" * 99_999 + "]" * 99_999 + "}")


def as_csv(sites):
    return "Site,x,y\n" + "".join(
        f"{site},{5000 + i},0\n\nSite,x,y\n" for i, site in enumerate(sites)
    )


def as_geojson(sites):
    places = ({"type": "Point", "coordinates": [5000 + i, 0]} for i in range(len(sites)))
    features = [
        {"type": "Feature", "properties": {"Site": site}, "geometry": place}
        for site, place in zip(sites, places, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize("form", [as_csv, as_geojson])
@pytest.mark.parametrize("where", [{}, {"Site": "north"}, {"site": "n*"}, {"Site": ["x", 7]}])
def test_too_many_points_are_refused_unread(tmp_path, monkeypatch, form, where):
    for reader in ("read_table", "points_sheet"):
        monkeypatch.delattr(f"uavcb.scenario.sites.formats.files.{reader}")
    with pytest.raises(uavcb.InputError, match="masts: has too many stations; the limit is 256"):
        stations(tmp_path, form(["North", 7] * 257), where=where)


def test_too_many_points_in_one_geometry(tmp_path):
    with pytest.raises(uavcb.InputError, match="too many stations"):
        stations(tmp_path, json.dumps({"type": "MultiPoint", "coordinates": [[5000, 0]] * 257}))


@pytest.mark.filterwarnings("ignore:.*of an earlier station")
@pytest.mark.parametrize("form", [as_csv, as_geojson])
def test_the_limit_counts_only_what_where_picks(tmp_path, form):
    assert stations(tmp_path, form(["a"] * 256)).count == 256
    text = form(["north"] * 600 + ["south"] * 256 + ["n*"])
    assert stations(tmp_path, text, where={"site": "south"}).count == 256
    with pytest.warns(UserWarning, match="punctuation"):
        text = form(["north"] * 600 + ["n*", "n"])
        assert stations(tmp_path, text, where={"site": "n*"}).positions == ((5600, 0, 0),)
