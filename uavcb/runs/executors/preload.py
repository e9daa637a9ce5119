"""What the fork server imports once, so that every worker starts with its libraries loaded."""

import importlib
import signal

signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the driver
for _module in ("uavcb.runs.executors.local", "scipy.optimize", "uavcb.numerics.simd"):
    importlib.import_module(_module)
