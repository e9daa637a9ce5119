"""The entry point of ``uavcb`` and ``python -m uavcb``."""

import gc
import sys
from typing import NoReturn

from uavcb.streams import guard_streams


def main() -> NoReturn:
    stdout = guard_streams()
    gc.set_threshold(100_000)  # libraries load millions of objects, and leave no garbage
    try:
        from uavcb.cli.main import run  # here, so that an early Ctrl-C is quiet too

        status = run(sys.argv[1:])
        stdout.flush()
        if stdout.error:
            raise stdout.error
    except KeyboardInterrupt:
        status = 130
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        status = 1
    gc.freeze()  # nor need they be searched on the way out
    sys.exit(status)


if __name__ == "__main__":
    main()
