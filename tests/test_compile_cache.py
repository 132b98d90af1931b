import os
import subprocess
import sys

import pytest

from geodelta import _compile_cache

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="moves the cache with XDG_CACHE_HOME")

COMPILE = """
import jax
from jax._src import compiler
from geodelta._jax import compiled
before = dict(jax.config.values)
compile_now = compiler.backend_compile_and_load
names = []
def counted(backend, module, *rest, **options):
    names.append(str(module.operation.attributes["sym_name"]))
    return compile_now(backend, module, *rest, **options)
compiler.backend_compile_and_load = counted
def doubled(x): return 2 * x
def own(x): return 3 * x
print(compiled(doubled)(1.5), jax.jit(own)(1.5), any("doubled" in name for name in names), jax.config.values == before)
"""


def run(cache, **settings):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("JAX_")}
    environment |= {"XDG_CACHE_HOME": str(cache), **settings}
    done = subprocess.run([sys.executable, "-c", COMPILE], env=environment, capture_output=True, text=True)
    assert not done.stderr
    ours, theirs, compiled, untouched = done.stdout.split()
    assert (ours, theirs, untouched) == ("3.0", "4.5", "True")
    return "compiled" if compiled == "True" else "loaded"


def test_our_code_alone_is_kept_and_a_damaged_entry_is_replaced(tmp_path):
    assert run(tmp_path) == "compiled"
    assert not list(tmp_path.rglob("*own*"))
    (entry,) = tmp_path.glob("geodelta/jax/*doubled*")
    entry.write_bytes(entry.read_bytes()[:100])
    assert run(tmp_path) == "compiled"
    assert run(tmp_path) == "loaded"


def test_nothing_is_kept_if_the_user_has_turned_caching_off(tmp_path):
    run(tmp_path, JAX_ENABLE_COMPILATION_CACHE="false")
    assert not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_made_costs_only_time(tmp_path):
    (tmp_path / "geodelta").write_text("in the way")
    assert run(tmp_path) == "compiled"


def test_the_oldest_entries_make_room(tmp_path, monkeypatch):
    monkeypatch.setattr(_compile_cache, "_MOST_BYTES", 25)
    (tmp_path / "other").write_bytes(bytes(100))
    for age, name in enumerate("abc"):
        _compile_cache._store(tmp_path / f"{name}.xla", bytes(10))
        os.utime(tmp_path / f"{name}.xla", (age, age))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["b.xla", "c.xla", "other"]
