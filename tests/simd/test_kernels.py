"""Kernels in a fresh process: the cache on disk, and a CPU with no wide vectors."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
USE = """
import numpy as np
from pncsim.coding import gf2
print(gf2.__file__, gf2.rank(np.array([1, 2, 3])), len(gf2.rank.compiled.stats.cache_hits))
"""


@pytest.fixture
def install(tmp_path):
    """A copy of the package. `run` gives a kernel's answer, and whether it came from the cache."""
    package = tmp_path / "site/pncsim"
    shutil.copytree(ROOT / "pncsim", package, ignore=shutil.ignore_patterns("__pycache__"))

    def run():
        given = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        given |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))
        printed = subprocess.check_output(
            [sys.executable, "-c", USE], cwd=package.parent, env=given, text=True
        )
        assert printed.startswith(str(package))
        return printed.split()[-2:]

    return package, run


def test_a_read_only_install_caches_in_the_users_folder_or_else_does_without(install, tmp_path):
    package, run = install
    (package / "coding/__pycache__").touch()  # unlike a permission, this stops root too
    assert [run(), run()] == [["2", "0"], ["2", "1"]]
    assert list((tmp_path / "home").rglob("*.nbi"))
    shutil.rmtree(tmp_path / "home")
    (tmp_path / "home").touch()
    assert run() == ["2", "0"]


def test_the_cache_is_used_until_something_that_is_compiled_in_changes(install):
    package, run = install
    assert [run(), run()] == [["2", "0"], ["2", "1"]]
    with (package / "simd/lowering.py").open("a") as file:
        file.write("# changed\n")
    assert run() == ["2", "0"]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names an x86 CPU")
def test_vector_kernels_match_their_twins_with_neither_avx_512_nor_avx(tmp_path):
    plain = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    chosen = ["simd/test_lanes.py", "coding/test_convolutional.py", "detection/test_demapping.py"]
    line = [sys.executable, "-m", "pytest", "-qx", "-p", "no:cacheprovider", "-k", "not published"]
    done = subprocess.run(
        line + chosen, cwd=ROOT / "tests", env=os.environ | plain, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
