"""What the tests' fork server loads, so that hundreds of workers need not each read the kernels."""

import gc

import uavcb.runs.executors.preload  # noqa: F401
from tests.support import tiny
from uavcb.runs.warm_up import warm_up

warm_up(tiny())
warm_up(tiny({"radio.model": "rays"}))
gc.freeze()
