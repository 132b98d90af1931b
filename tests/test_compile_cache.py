import os
import subprocess
import sys

import pytest

COMPILE = """
from geodelta import _compile_cache
_compile_cache.turn_on()
from geodelta._jax import compiled
def doubled(x): return 2 * x
print(compiled(doubled)(1.5))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="moves the cache with XDG_CACHE_HOME")
def test_a_damaged_entry_is_replaced_without_a_warning(tmp_path):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("JAX_")}
    environment["XDG_CACHE_HOME"] = str(tmp_path)

    def run():
        return subprocess.run([sys.executable, "-c", COMPILE], env=environment, capture_output=True, text=True)

    run()
    (entry,) = tmp_path.glob("geodelta/jax/*doubled*-cache")
    entry.write_bytes(entry.read_bytes()[:100])
    again = run()
    assert again.stdout.strip() == "3.0"
    assert "compilation cache" not in again.stderr
    assert entry.stat().st_size > 100
