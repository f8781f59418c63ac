"""Kernels in a fresh process: the cache on disk, and a CPU with no wide vectors."""

import json
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

from pncsim.radio.streams import Streams, gaussian
from pncsim.simd import lanes, sharing
from pncsim.simd.aligned import scratch
from pncsim.simd.kernels import _Kernel, kernel
from tests.effort import long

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
@long
def test_vector_kernels_match_their_twins_with_neither_avx_512_nor_avx(tmp_path):
    plain = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    chosen = ["simd/test_lanes.py", "coding/test_convolutional.py", "detection/test_demapping.py"]
    line = [sys.executable, "-m", "pytest", "-qx", "-p", "no:cacheprovider", "-k", "not published"]
    done = subprocess.run(
        line + chosen, cwd=ROOT / "tests", env=os.environ | plain, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout


def fingerprint(body="x + LIMIT", options=(), **scope):
    """Of a kernel whose own file, which is this one, stays the same."""
    scope = {"LIMIT": 3} | scope
    exec(compile(f"def made(x): return {body}", __file__, "exec"), scope)
    return _Kernel(scope["made"], **dict(options)).fingerprint


def test_the_key_has_constants_from_anywhere_and_the_options(monkeypatch):
    assert fingerprint() == fingerprint(UNUSED=1) != fingerprint(LIMIT=4)
    assert fingerprint() != fingerprint(LIMIT=3.0)
    assert fingerprint() != fingerprint(options={"fastmath": {"nsz"}})
    assert fingerprint(LIMIT=np.arange(2000)) != fingerprint(LIMIT=np.arange(2000) % 1500)
    inner = "[LIMIT for _ in x]"
    assert fingerprint(inner) != fingerprint(inner, LIMIT=4)
    before = fingerprint("lanes.FLOATS", lanes=lanes)
    monkeypatch.setattr(lanes, "FLOATS", 8)
    assert fingerprint("lanes.FLOATS", lanes=lanes) != before


def test_the_key_has_what_a_callee_has():
    callees = [_Kernel(lambda x: x, forceinline=each) for each in (True, False)]
    assert len({fingerprint("step(x)", step=each) for each in callees}) == 2


def test_every_kernel_has_the_same_key_in_every_process():
    script = """
import gc, importlib, pkgutil, pncsim
from pncsim.simd.kernels import _Kernel
for each in pkgutil.walk_packages(pncsim.__path__, "pncsim."):
    if "_kernel" in (text := open(importlib.util.find_spec(each.name).origin).read()) or (
        "@kernel" in text
    ):
        importlib.import_module(each.name)
kernels = [each for each in gc.get_objects() if type(each) is _Kernel]
print(*sorted(each.compiled.py_func.__qualname__ for each in kernels))
"""
    one, other = (
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": n}
        )
        for n in "12"
    )
    assert one == other
    assert len(one.split()) > 50


def test_disabling_the_compiler_leaves_a_users_code_in_python_and_ours_compiled(tmp_path):
    script = """
import numba
from pncsim.radio.streams import Streams, gaussian
print(gaussian(Streams(1).keys("noise", 0), 1)[0], type(numba.njit(lambda: 0)).__name__)
"""
    given = os.environ | {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", script], env=given, text=True)
    assert printed.split() == [str(gaussian(Streams(1).keys("noise", 0), 1)[0]), "function"]


def test_a_kernel_that_another_process_is_compiling_is_waited_for_with_other_work(monkeypatch):
    turns = []

    def wanted(x):
        return x + 1

    dispatcher = _Kernel(wanted).compiled
    theirs = FileLock(dispatcher.claim().lock_file)
    theirs.acquire()

    def other_work():
        turns.append(list(dispatcher.signatures))
        if len(turns) == 2:
            theirs.release()
        return True

    monkeypatch.setattr(sharing, "_compile_another", other_work)
    assert dispatcher(1) == 2
    assert turns == [[], []]


def test_the_list_of_usual_kernels_is_what_the_starter_calls():
    """If not, run models/list_usual_kernels.py. A process that has run before calls fewer."""
    script = "import json, runpy, sys; print(json.dumps(runpy.run_path(sys.argv[1])['usual']()))"
    line = [sys.executable, "-c", script, ROOT / "models/list_usual_kernels.py"]
    usual = json.loads(subprocess.check_output(line))
    listed = json.loads((ROOT / "models/usual-kernels.json").read_text())["kernels"]
    assert {k: sorted(v) for k, v in usual.items()} == {k: sorted(v) for k, v in listed.items()}


def test_kernels_make_the_arrays_that_numpy_would():
    def made(rows, columns):
        return (
            np.zeros((rows, np.uint8(2), columns), np.complex64),
            np.zeros(rows),
            np.ones((rows, columns), np.bool_),
            np.ones(columns),
            np.full((rows, columns), -1),
            np.full(columns, 2.5, np.float32),
            np.empty((columns, rows), np.int16),
        )

    compiled = _Kernel(made)
    for shape in ((3, 5), (1, 40), (0, 2)):
        found, wanted = compiled(*shape), made(*shape)
        assert [(e.shape, e.dtype) for e in found] == [(e.shape, e.dtype) for e in wanted]
        assert all(each.flags.c_contiguous for each in found)
        assert [each.tolist() for each in found[:-1]] == [each.tolist() for each in wanted[:-1]]
    for shape in ((-1, 2), (2**40, 2**40)):
        with pytest.raises(ValueError, match="shape"):
            compiled(*shape)


@pytest.mark.parametrize(
    ("called", "wanted"), [({"a"}, ["a", "z"]), ({"a", "b"}, ["a", "b", "z"]), ({"c"}, ["a", "z"])]
)
def test_only_kernels_that_this_kind_of_run_needs_are_compiled_ahead(monkeypatch, called, wanted):
    lists = [[["a", "x"], ["b", "x"], ["z", "x"]], [["a", "x"], ["c", ""], ["z", "x"]]]
    monkeypatch.setattr(sharing, "_usual", lambda: lists)
    monkeypatch.setattr(sharing, "_called", called)
    assert [name for name, _ in sharing._likely()] == wanted


@kernel
def _made(size):
    return np.zeros(size)


def test_an_error_in_a_kernel_that_another_calls_is_raised():
    def outer(size):
        return len(_made(size)) + 1

    assert _Kernel(outer)(2) == 3
    with pytest.raises(ValueError, match="shape"):
        _Kernel(outer)(-1)


@kernel
def _scaled(value, factor=2, offset=0):
    return value * factor + offset


def test_a_kernel_calls_another_with_defaults_and_keywords():
    def outer(value):
        return _scaled(value), _scaled(value, 3), _scaled(value, offset=1)

    assert _Kernel(outer)(5) == (10, 15, 11)


def test_scratch_starts_on_a_cache_line_and_has_zeros_past_its_end():
    def made(size):
        return scratch((size, 3), np.int16), lanes.load(scratch(size, np.float32), size)[15]

    compiled = _Kernel(made)
    for size, (room, past_its_end) in {size: compiled(size) for size in range(1, 20)}.items():
        assert (room.ctypes.data % 64, past_its_end) == (0, 0)
        assert room.tolist() == scratch((size, 3), np.int16).tolist() == [[0] * 3] * size


def test_a_process_that_is_forked_after_a_run_can_still_compile(install):
    package, _ = install
    script = USE + (
        "import os\n"
        "if os.fork():\n"
        "    raise SystemExit(os.waitstatus_to_exitcode(os.wait()[1]))\n"
        "gf2.rank(np.array([1, 2, 3], np.int32))\n"
    )
    subprocess.run([sys.executable, "-c", script], cwd=package.parent, check=True)
