"""The screen that plays episodes."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.screen import ModalScreen
from textual.widgets import Footer, Static

from uavcb.errors import printable
from uavcb.numerics.arrays import Floats
from uavcb.present.policy_tables import TERM_QUANTITIES, main_terms
from uavcb.present.quantities import Quantity
from uavcb.results.episodes import Rollout
from uavcb.runs.compare_policies import PolicyComparison
from uavcb.tui.chart import Chart, Curve, Drawing, Ink, Marks, padded
from uavcb.tui.summary import SummaryScreen

_FRAME_S = 0.125
_LOUD = 0.5


def _marks(points_m: Floats, symbol: str, ink: Ink, label: str = "") -> Marks:
    east_m, north_m, _ = points_m.reshape(-1, 3).T
    return Marks(east_m, north_m, symbol, ink, label if points_m.size else "")


class Player(ModalScreen[None]):
    """One step of one episode of one policy. ``alone`` means that there is nothing behind it."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "play", "Play"),
        Binding("right", "step(1)", "Step", key_display="←→"),
        Binding("left", "step(-1)", "Step back", show=False),
        Binding("n", "episode(1)", "Episode", key_display="n p"),
        Binding("p", "episode(-1)", "Previous episode", show=False),
        Binding("down", "policy(1)", "Policy", key_display="↑↓"),
        Binding("up", "policy(-1)", "Previous policy", show=False),
        Binding("a", "summary", "Summary"),
        Binding("escape", "back", "Back"),
        Binding("q", "app.quit", "Quit"),
    ]

    def __init__(self, tasks: Sequence[Sequence[Rollout]], *, alone: bool) -> None:
        super().__init__()
        self._tasks, self._alone = [*map(PolicyComparison, tasks)], alone
        self._rollouts = [own for task in self._tasks for own in task.rollouts]
        self.policy = self.episode = self.step = 0
        self.playing = True

    def compose(self) -> ComposeResult:
        yield Static(id="status", markup=False)
        yield Static(id="plan", markup=False)
        with Horizontal():
            yield Chart("site")
            yield Chart("swarm")
        yield Chart("link")
        yield Footer(compact=True)

    def on_mount(self) -> None:
        self.set_interval(_FRAME_S, self._tick)

    def on_resize(self) -> None:
        self.call_after_refresh(self.redraw)

    @property
    def rollout(self) -> Rollout:
        return self._rollouts[self.policy]

    def _tick(self) -> None:
        if self.playing and self.is_current:
            self.step = min(self.step + 1, self.rollout.episode.steps - 1)
            self.playing = self.step < self.rollout.episode.steps - 1
            self.redraw()

    def _draw_maps(self, steps: dict[str, Floats]) -> None:
        now, region = self.step, self.rollout.scenario.swarm.region
        uavs_m, loud = steps["positions_m"][now], steps["weights"][now] >= _LOUD
        others_m = np.concatenate([steps["target_m"][:, None], steps["eavesdroppers_m"]], axis=1)
        corners_m = np.vstack([region.low_m, region.high_m, steps["positions_m"].reshape(-1, 3)])
        site = [
            _marks(others_m[:now], "·", "faint"),
            _marks(uavs_m.mean(axis=0), "S", "primary", "swarm"),
            _marks(others_m[now, 0], "T", "success", "target"),
            _marks(others_m[now, 1:], "E", "error", "eavesdropper"),
        ]
        swarm = [
            _marks(steps["positions_m"][:now], "·", "faint"),
            _marks(uavs_m[~loud], "○", "plain", f"under {_LOUD:g}"),
            _marks(uavs_m[loud], "●", "primary", f"weight of {_LOUD:g} or more"),
        ]
        for name, marks, held_m in (
            ("site", site, np.vstack([corners_m, others_m.reshape(-1, 3)])),
            ("swarm", swarm, corners_m),
        ):
            x_span, y_span = map(padded, held_m.T[:2])
            self.query_one(f"#{name}", Chart).draw(
                Drawing(
                    y_title=f"the {name}: north (m)",
                    x_title="east (m)",
                    marks=marks,
                    x_span=x_span,
                    y_span=y_span,
                    square=True,
                )
            )

    def redraw(self) -> None:
        own, row, now = self.rollout, self.episode, self.step
        steps = {name: values[row] for name, values in own.steps.items()}
        self.query_one("#status", Static).update(
            printable(
                f"{own.scenario.name} {own.policy}: episode {row + 1} of {len(own.seeds)} (seed "
                f"{own.seeds[row]}), step {now + 1} of {own.episode.steps}"
            )
        )
        figures = [TERM_QUANTITIES[name].phrase(steps[name][now]) for name in own.episode.rewards]
        so_far = Quantity("return").phrase(own.rewards[row, : now + 1].sum())
        heights_m = steps["positions_m"][now, :, 2]
        heights = f"{heights_m.min():.0f} to {heights_m.max():.0f} m up"
        self.query_one("#plan", Static).update(", ".join([*figures, so_far, heights]))
        self._draw_maps(steps)
        shown = TERM_QUANTITIES[term := main_terms(own)[0]]
        values = shown.scale * steps[term]
        self.query_one("#link", Chart).draw(
            Drawing(
                y_title=shown.title,
                x_title="time (s)",
                curves=[Curve(own.times_s, values, "primary")],
                marks=[Marks(own.times_s[now], values[now], "●", "accent")],
            )
        )

    def action_play(self) -> None:
        self.playing = not self.playing
        if self.playing and self.step == self.rollout.episode.steps - 1:
            self.step = 0
        self.redraw()

    def action_step(self, by: int) -> None:
        self.playing, self.step = False, (self.step + by) % self.rollout.episode.steps
        self.redraw()

    def action_episode(self, by: int) -> None:
        self.episode, self.step = (self.episode + by) % len(self.rollout.seeds), 0
        self.redraw()

    def action_policy(self, by: int) -> None:
        """To the same moment of the next policy, as far as it has one."""
        self.policy = (self.policy + by) % len(self._rollouts)
        self.episode = min(self.episode, len(self.rollout.seeds) - 1)
        self.step = min(self.step, self.rollout.episode.steps - 1)
        self.redraw()

    def action_summary(self) -> None:
        self.app.push_screen(SummaryScreen(self._rollouts))

    def action_back(self) -> None:
        self.dismiss()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "back" or not self._alone
