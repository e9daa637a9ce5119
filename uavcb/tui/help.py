"""The help screen."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static

HELP = """\
[b]Choosing a plan[/]
A front holds the best trade-offs between the goal's objectives: by
default time, leakage and energy. More secrecy and clearance are
better, and less of the rest. Leakage is the sum over all links in
dB; "worst link" is the loudest one, and "secrecy" the least rate
beyond an eavesdropper's. In Runs, ! marks a plan that is not private.

[b]Everywhere[/]
  [b]1[/]-[b]8[/]    go to a view             [b]n p[/]  next, previous plan
  [b]s[/]      pick by next strategy    [b]e[/]    export the plan
  [b]t[/]      light or dark            [b]c[/]    cancel solving
  [b]?[/]      this help                [b]q[/]    quit

[b]Runs[/]
  [b]enter[/]  open      [b]space[/]  overlay its front      [b]/[/]  filter
  [b]a[/]      sum up each algorithm       [b]v[/]  play any episodes

[b]Front[/]
  [b]↑ ↓[/]    move in the table        [b]← →[/]  move along the x axis
  [b]x[/]      change the axes          [b]o[/]    sort by the next column
  [b]l[/]      type limits, such as  time < 200, worst < -20
  Click a point, a row or a heading. Plans that fail are marked ✗.

[b]Beam[/]
  [b]↑ ↓[/]    another array            [b]x[/]    azimuth or elevation
  [b]o[/]      cut through the target (T) or an eavesdropper (E)
  [b]+ -[/]    zoom (or the wheel)      [b]← →[/]  pan        [b]0[/]  whole cut
  It opens close up, on the main lobe and on the eavesdropper.
  The line is the peaks, and the shade reaches down to the nulls.
  A marker off the cut is at its own level, not on the line.

[b]Map[/]
  [b]↑ ↓[/]    step through the clusters, the start and the formations
  [b]x[/]      who can listen to that link. Each character shows its worst
         place, and the start shows the loudest broadcast or sharing.
  [b]g[/]      that link's ground, ray and first Fresnel zone

[b]Mission[/]
  "limit" is the least leakage that the errors or the floor allow.
  "secrecy" is the rate beyond the best eavesdropper's.

[b]Stress[/]
  Each row worsens one of the scenario's errors. [b]↑ ↓[/] show its links.
  p5, p50 and p95 are percentiles over drawn missions. A rule is
  the separation, a limit, the battery, the goal's constraints,
  or that every link ends.

[b]Inputs[/]
  Each row moves one uncertain input to both ends of its range. The
  plan breaks where it stops being feasible, or private.\
"""


class HelpScreen(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,question_mark,q", "dismiss", "Close")]

    def compose(self) -> ComposeResult:
        with VerticalScroll() as page:
            page.border_title, page.border_subtitle = "uavcb", "↑↓ scroll · esc close"
            yield Static(HELP)
