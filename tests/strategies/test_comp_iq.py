import numpy as np
import pytest

from pncsim.detection.quantising import block_floating_point


@pytest.mark.parametrize("bits", [2, 4, 9])
def test_block_floating_point_has_the_least_exponent_that_fits(random, bits):
    parts = random.normal(0, 1, (50, 48)) * 10 ** random.uniform(-2, 4, (50, 1))
    values, steps = block_floating_point(parts, bits)

    def fits(step):
        mantissas = np.rint(parts.reshape(50, 2, 24) / step[..., None])
        return ((mantissas >= -(2 ** (bits - 1))) & (mantissas < 2 ** (bits - 1))).all(axis=2)

    assert fits(steps).all()
    assert not fits(steps / 2).any()
    assert (np.log2(steps) % 1 == 0).all()
    assert (np.abs(values - parts) <= steps.repeat(24, axis=1) / 2).all()
