"""``python -m cslib`` is the same as ``cslib``."""

from cslib.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
