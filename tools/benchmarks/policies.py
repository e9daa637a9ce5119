"""Every baseline on every task, or on those named."""

import sys

import uavcb
from uavcb.episodes.policies import BASELINES
from uavcb.episodes.tasks import NAMESPACE, TASKS
from uavcb.present.policy_tables import mean_text

if __name__ == "__main__":
    print(f"| Task | {' | '.join(BASELINES)} |\n|{'---|' * (1 + len(BASELINES))}")
    for task in sys.argv[1:] or TASKS:
        rows = {
            row["policy"]: row
            for row in uavcb.compare(uavcb.rollout(task, BASELINES.keys())).rows()
        }
        cells = (mean_text(rows[name], "return") for name in BASELINES)
        print(f"| `{task.removeprefix(NAMESPACE)}` | {' | '.join(cells)} |", flush=True)
