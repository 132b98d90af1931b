import atexit
import gc
import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PJRT_NPROC"):  # the test processes already fill the cores
    os.environ.setdefault(name, "1")

if "PYTEST_XDIST_WORKER" not in os.environ:  # all processes of a run share what they compile, and no two runs do
    _compiled = tempfile.TemporaryDirectory(prefix="geodelta-tests-", ignore_cleanup_errors=True)
    atexit.register(_compiled.cleanup)
    os.environ.update(JAX_COMPILATION_CACHE_DIR=_compiled.name, JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS="0")

gc.set_threshold(50_000)  # new objects between searches for garbage: at the usual 700, they take 3% of a run
_SMALL_DPI = 30


def pytest_collection_finish():
    gc.freeze()  # the imported libraries, which no search need go through again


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


@pytest.fixture(scope="session")
def drawing_small():
    """A context in which every figure is still laid out, drawn and saved, but with few pixels."""
    from matplotlib.figure import Figure

    from geodelta.plot import style

    savefig = Figure.savefig
    rendered = style.rendered

    def save_small(figure, path, **options):
        savefig(figure, path, **options | {"dpi": _SMALL_DPI})

    @contextmanager
    def drawing_small():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Figure, "savefig", save_small)
            patch.setattr(style, "rendered", lambda drawing, dpi=None: rendered(drawing, _SMALL_DPI))
            patch.setattr("geodelta.plot._atlas._PIXELS_AN_INCH", _SMALL_DPI)
            yield

    return drawing_small


@pytest.fixture
def small_pictures(drawing_small):
    """For a test that draws, and looks at no pixel."""
    with drawing_small():
        yield
