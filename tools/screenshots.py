"""The docs' pictures: the TUI's Front view of field, and who can listen to roadside."""

import asyncio
import re
import tempfile
from pathlib import Path

import uavcb
from uavcb.tui.app import Browser

ROOT = Path(__file__).parent.parent


async def shoot(result_path):
    app = Browser([result_path])
    async with app.run_test(size=(140, 34)) as pilot:
        while app.state.result is None:
            await pilot.pause(0.1)
        await pilot.press("2", "l", *"leakage < -231", "enter")
        await pilot.pause(0.5)
        return app.export_screenshot(title="uavcb tui")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as out:
        picture = asyncio.run(shoot(uavcb.solve(ROOT / "scenarios/field.toml", out=out).path))
    # The picture stands alone: it falls back on the reader's monospace font.
    picture = re.sub(r"@font-face \{.*?\}", "", picture, flags=re.DOTALL)
    picture = picture.replace("<svg ", '<svg xml:space="preserve" ', 1)
    (ROOT / "docs/tui.svg").write_text(picture, encoding="utf-8")
    page = uavcb.plot(uavcb.solve(ROOT / "scenarios/roadside.toml"), "exposure", link="mast")
    page.savefig(ROOT / "docs/exposure.png", dpi=100)
