"""``python -m uavcb``."""

from uavcb.cli.main import main

if __name__ == "__main__":
    main()
