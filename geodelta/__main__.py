"""``python -m geodelta``."""

from geodelta.cli import main

if __name__ == "__main__":
    main()
