"""Compiled vectors against their NumPy meanings, and polynomials against the real functions."""

import numpy as np
import pytest

from pncsim.simd import fastmath
from pncsim.simd.aligned import scratch
from pncsim.simd.kernels import kernel
from pncsim.simd.lanes import (
    as_mask,
    convert,
    every,
    greater,
    lesser,
    load,
    load_first,
    reread,
    root,
    store,
    store_first,
    unzipped,
    where,
    zipped,
)


def _on_integers(given, count, out):
    size = len(given) // 2
    a, b = load(given, 0), load_first(given, size, count)
    early, late = zipped(a + b, a - b)
    evens, odds = unzipped(a * b, a ^ b | a & 5)
    store(out, 0, early)
    store(out, size, late >> 3)
    store(out, 2 * size, where(a < b, evens, odds << 1))
    store(out, 3 * size, lesser(a, b) - greater(a, every(given[1])))
    store_first(out, 4 * size, count, a)
    return as_mask(a > b), a[3]


@pytest.mark.parametrize("kind", [np.uint8, np.int16, np.int32, np.uint64])
def test_integer_vectors_mean_what_numpy_does(random, kind):
    compiled, size = kernel(_on_integers), 64 // np.dtype(kind).itemsize
    for count in (-3, 0, 1, size - 1, size, size + 9):
        given = np.frombuffer(random.bytes(128), kind).copy()
        found, expected = np.ones((2, 5 * size + 9), kind)
        assert compiled(given, count, found) == _on_integers(given, count, expected)
        assert (found == expected).all()


def _on_floats(given, out):
    a = load(given, 0)
    store(out, 0, root(abs(a)) / (2 + a * a))
    store(out, 16, convert(convert(a * 100, np.int32), np.float32))
    store(out, 32, convert(reread(a, np.uint32) >> 23, np.float32))


def test_float_vectors_mean_what_numpy_does(random):
    given, (found, expected) = random.normal(size=16).astype("f"), np.zeros((2, 48), "f")
    kernel(_on_floats)(given, found)
    _on_floats(given, expected)
    assert found == pytest.approx(expected, rel=1e-6)


def test_scratch_starts_on_a_cache_line():
    kept = [scratch(count, np.float32) for count in range(1, 20)]
    assert [(len(each), each.ctypes.data % 64) for each in kept] == [(n, 0) for n in range(1, 20)]


@kernel
def _polynomials(x, out):
    for at in range(0, x.shape[1], 16):
        cos, sin = fastmath.cos_sin(load(x[2], at))
        store(out[0], at, fastmath.exp(load(x[0], at)))
        store(out[1], at, fastmath.log(load(x[1], at)))
        store(out[2], at, cos)
        store(out[3], at, sin)


@kernel
def _exp_of_doubles(x):
    for at in range(0, len(x), 8):
        store(x, at, fastmath.exp_of_doubles(load(x, at)))
    return x


def test_polynomials_are_as_close_as_they_claim():
    count = 1 << 16
    ranges = (
        np.linspace(-86, 86, count),
        np.geomspace(1e-37, 1e37, count),
        np.linspace(-0.5, 0.5, count),
    )
    x, found = np.array(ranges, np.float32), np.empty((4, count), np.float32)
    _polynomials(x, found)
    x = x.astype(np.float64)
    np.testing.assert_allclose(found[0], np.exp(x[0]), rtol=1e-5)
    np.testing.assert_allclose(found[1], np.log(x[1]), rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(found[2] + 1j * found[3], np.exp(2j * np.pi * x[2]), atol=1e-6)
    wide = np.linspace(-699, 0, count)
    np.testing.assert_allclose(_exp_of_doubles(wide.copy()), np.exp(wide), rtol=1e-13)
    assert not _exp_of_doubles(-np.geomspace(701, 1e30, 16)).any()
