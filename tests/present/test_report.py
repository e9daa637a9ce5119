"""The report, as a browser shows it."""

import base64
import html
import json
import os
import re
import shlex
import shutil
import subprocess

import pytest

import uavcb
from tests.support import RAYS, ROAD, tiny
from uavcb.cli.main import run
from uavcb.present.report.lineup import lineups

HOSTILE = "<img src=x onerror=alert(1)>{{ 7*7 }}$a_b$ &amp; 果園"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FRAMES = """<body><script>
const found = {};
function measure(frame) {
  const page = frame.contentDocument, root = page.documentElement;
  found[frame.width] = {
    spill: root.scrollWidth - root.clientWidth,
    images: [...page.images].map(image => [image.naturalWidth, image.width]),
    headings: [...page.querySelectorAll("h1, h2")].map(heading => heading.textContent),
    scripts: page.scripts.length,
  };
  document.querySelector("pre").textContent = JSON.stringify(found);
}
</script><pre></pre>
<iframe width="360" src="report.html" onload="measure(this)"></iframe>
<iframe width="1200" src="report.html" onload="measure(this)"></iframe>"""


def text_of(page):
    return " ".join(
        html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.S)).split()
    )


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """A folder with one report of a ray sweep, and of a run in the paper's model."""
    folder = tmp_path_factory.mktemp("report")
    one = {"base_stations.positions": [[5000, 900, 30]], "solver.algorithm": "hover"}
    named = {"name": HOSTILE, "clusters.name": HOSTILE, "base_stations.names": [f"{HOSTILE}!"]}
    rays = tiny(RAYS | ROAD | one | named | {"eavesdroppers.name": f"?{HOSTILE}"})
    times_s = [uavcb.solve(rays, overrides={"swarm.use": n}).figures["time_s"][0] for n in (1, 3)]
    rays = uavcb.load_scenario(rays, {"selection.limits.time_s.max": sum(times_s) / 2})
    for count in 1, 3, 5:
        uavcb.solve(rays, overrides={"swarm.use": count}, out=folder / "results")
    uavcb.solve(tiny(one | {"solver.algorithm": "emssa"}), out=folder / "results")
    assert run(["report", str(folder / "results"), "--out", str(folder / "report.html")]) == 0
    return folder


@pytest.mark.slow
def test_the_report(both, cli, tmp_path):
    page = (both / "report.html").read_text("utf-8")
    rays, paper = map(text_of, page.split("<article")[1:])
    assert "the least that holds is 3 UAVs" in rays and "3 UAVs deliver" in rays
    assert "A size with no feasible plan saves nothing" in rays
    assert re.search(r"1 [\d. ]+ no 3 ★ [\d. ]+ yes 5 [\d. ]+ yes", rays)
    assert "If one UAV, taken at random, falls silent" in rays and HOSTILE in rays
    assert "mean SNR" in paper and "nulls will not be real" in paper and "aircraft" in paper
    assert "How many aircraft" not in paper and "chance of decoding %" not in paper
    assert page.index("Before sign-off") < page.index("<table")
    assert all(to.startswith(("data:", "#")) for to in re.findall(r'(?:src|href)="([^"]*)', page))

    name, data = re.findall(r'download="([^"]*)" href="data:[^,]*,([^"]*)', page)[1]
    (tmp_path / name).write_bytes(base64.b64decode(data))
    solving = re.search(r"uavcb (solve .*?) uavcb report", paper)[1]
    assert cli(*shlex.split(solving)).status == 0
    first, again = (uavcb.read_result(p) for p in (both / "results" / "tiny", tmp_path / "again"))
    assert again.figures_of() == first.figures_of()

    if not CHROMIUM:
        pytest.skip("the rest needs Chromium")
    (both / "frames.html").write_text(FRAMES)
    flags = """--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom
    --disable-background-networking --disable-component-update --allow-file-access-from-files"""
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *flags.split(), *as_root, f"--user-data-dir={tmp_path / 'profile'}"]
    shown = subprocess.run(
        [*command, (both / "frames.html").as_uri()], capture_output=True, timeout=120, check=True
    )
    found = json.loads(html.unescape(re.search(r"<pre>(.*)</pre>", shown.stdout.decode())[1]))
    for width in "360", "1200":
        seen = found[width]
        assert seen["spill"] == seen["scripts"] == 0
        assert len(seen["images"]) == page.count("<figure>") > 15
        assert all(pixels >= across >= 300 for pixels, across in seen["images"])
        assert seen["headings"][:9] == [
            *(HOSTILE, "Verdict", "Before sign-off", "The site", "Who can listen", "The plan"),
            *("What the answer rests on", "How many aircraft", "Assumptions"),
        ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--out", "report.pdf"], "must end in .html"),
        (["missing"], "missing"),
        (["a", "b", "--plan", "1"], "name one result"),
    ],
)
def test_mistakes_write_nothing(cli, tmp_path, arguments, words):
    done = cli("report", *arguments)
    assert done.status == 2 and words in done.err and not list(tmp_path.iterdir())


def test_runs_of_an_edited_scenario_are_not_a_sweep(tmp_path):
    old, new = (
        tiny({"solver.algorithm": "hover", "swarm.power_w": power_w}) for power_w in (1, 0.1)
    )
    uavcb.solve(old, overrides={"swarm.use": 1}, out=tmp_path)
    for overrides in {"swarm.use": 3}, {"swarm.use": 5, "swarm.region.z": [100, 130]}:
        uavcb.solve(new, overrides=overrides, out=tmp_path)
    said = []
    [lineup] = lineups([tmp_path], said.append)
    assert [entry.fleet for entry in lineup.entries] == [3, 5]
    assert said == [
        "tiny: Left out: 1 older run of this name, whose scenario differs in swarm.power_w."
    ]
