"""What the fork server imports once, so that every worker starts with its libraries loaded."""

import gc
import importlib
import signal

signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the driver
gc.set_threshold(100_000)  # libraries load millions of objects, and leave no garbage
for _module in ("uavcb.runs.executors.local", "scipy.optimize", "uavcb.numerics.simd"):
    importlib.import_module(_module)


gc.freeze()  # so that a worker's collections copy none of these pages
