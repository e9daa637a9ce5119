"""Reading the TUI's screen."""

import time

import pytest


def screen(app):
    return "\n".join(strip.text for strip in app.screen._compositor.render_strips())


async def shows(pilot, *texts):
    """Wait until the screen holds all the texts, and return it."""
    until_s = time.monotonic() + 30
    while time.monotonic() < until_s:
        await pilot.pause(0.02)
        if all(text in screen(pilot.app) for text in texts):
            return screen(pilot.app)
    pytest.fail(f"{texts} not in\n{screen(pilot.app)}")
