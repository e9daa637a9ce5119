"""How soon the TUI has redrawn after a key, and how it opens a large folder."""

import asyncio
import tempfile
import time
from pathlib import Path

import numpy as np
from textual import events

import uavcb
from tools.benchmarks.measure import Measure, scenario
from uavcb.tui.app import TABS, Browser


class Timed(Browser):
    CSS_PATH = Path(uavcb.__file__).parent / "tui" / Browser.CSS_PATH
    frames_s = ()

    def _display(self, screen, renderable):
        """Textual calls this with each frame. Encoding it stands in for the terminal."""
        if renderable is not None:
            renderable.render_segments(self.console)
            self.frames_s += (time.perf_counter(),)


async def until(condition):
    while not condition():
        await asyncio.sleep(0.005)


async def redraws_ms(path):
    """For each view, the times from a key that changes the plan to the last frame it causes.

    Stress fills in from a worker for seconds, so its time is to the first frame, with the last
    plan's trials still running.
    """
    app, times_ms = Timed([path]), {}
    async with app.run_test(size=(160, 48)) as pilot:
        await until(lambda: app.state.result)
        for number, view in enumerate(TABS[1:], 2):
            await pilot.press(str(number))
            await asyncio.sleep(0.5)
            for _ in range(11):
                pressed_s, app.frames_s = time.perf_counter(), ()
                app.post_message(events.Key("n", "n"))
                await asyncio.sleep(0.35)
                painted_s = app.frames_s[0 if view == "stress" else -1]
                times_ms.setdefault(view, []).append(1e3 * (painted_s - pressed_s))
    return times_ms


async def opening_s(paths):
    app, started_s = Timed(paths), time.perf_counter()
    async with app.run_test(size=(160, 48)):
        await until(lambda: app.view.highlighted)
        return time.perf_counter() - started_s


def measures():
    with tempfile.TemporaryDirectory() as out:
        path = uavcb.solve(scenario("paper-large-los"), out=out).path
        for view, times_ms in asyncio.run(redraws_ms(path)).items():
            what = f"paper-large-los, {view}: median ms to redraw a new plan"
            yield Measure(what, np.median(times_ms), 100, detail=f"slowest {max(times_ms):.0f}")
        yield Measure("seconds to list 1,000 results", asyncio.run(opening_s(_copies(path, 1000))))


def _copies(path, count):
    copies = [path.with_name(f"{number}.parquet") for number in range(count)]
    for copy in copies:
        copy.hardlink_to(path)
    return copies
