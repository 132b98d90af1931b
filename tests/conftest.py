import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real surveys and reference answers. Tests that need it skip without it."""
    folder = os.environ.get("GEODELTA_REFERENCE_DATA")
    if not folder:
        pytest.skip("GEODELTA_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture
def run(capsys):
    """Run the command line in this process, and return its exit code and everything it printed."""
    from geodelta.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return stop.value.code, printed.out + printed.err

    return run
