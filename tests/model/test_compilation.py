import os
import subprocess
import sys

from pdptw_core.common.folders import writable_cache
from tests.days import ROOT

_COUNT_COMPILATIONS = """
from numba.core import event
from pdptw_core.loop._warm_up import warm_up
from tests.generator import bare_day
from tests.days import solved
with event.install_recorder("numba:compile") as recorder:
    warm_up()
    solved(bare_day(1, 50, "pairs", "mixed fleet", "two loads", "break", "money"), time_limit=1.5, threads=2)
    solved(bare_day(1, 140, "pairs"), time_limit=2, threads=2)
print(len(recorder.buffer))
"""


def test_after_the_first_run_nothing_is_compiled_or_announced(compiled):
    result = subprocess.run([sys.executable, "-c", _COUNT_COMPILATIONS], cwd=ROOT, capture_output=True, text=True)
    assert result.stdout == "0\n", result.stderr


def test_the_first_run_leaves_no_kernel_out(compiled):
    code = "from pdptw_core.loop import _warm_up, _route_model; _warm_up.warm_up(); import gc, numba; "
    code += "kernels = [k for k in gc.get_objects() if isinstance(k, numba.core.dispatcher.Dispatcher)]; "
    code += "print(*(k.__name__ for k in kernels if k.targetoptions.get('nogil') and not k.signatures))"
    result = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    assert result.stdout.split() == []


def test_kernels_are_kept_outside_the_installation(compiled):
    assert not list((ROOT / "pdptw_core").rglob("*.nbi"))


def test_a_cache_that_cannot_be_written_has_a_lasting_stand_in(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("PDPTW_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert writable_cache("kernels") == writable_cache("kernels")
    assert writable_cache("kernels").is_dir()


def test_a_cache_file_that_was_cut_short_is_compiled_again(tmp_path):
    code = "import numpy as np; from pdptw_core.model import jit, network; jit.remove_damaged_files(); "
    code += "network.floyd_warshall(np.zeros((1, 1)), np.zeros(1), 1)"
    for suffix in ("nbc", "nbi", "none"):
        subprocess.run(
            [sys.executable, "-c", code], cwd=ROOT, env=os.environ | {"PDPTW_CACHE": str(tmp_path)}, check=True
        )
        for file in tmp_path.rglob(f"*.{suffix}"):
            file.write_bytes(file.read_bytes()[:200])
    assert [file.stat().st_size > 200 for file in tmp_path.rglob("*.nbc")] == [True]
