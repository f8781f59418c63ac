import numpy as np
import pytest

from pncsim.base.plugins import create
from pncsim.contract.strategy import AtAp, Shape
from pncsim.detection.estimates import rounded
from pncsim.scenario.radio import Radio


def test_an_estimate_is_two_13_bit_numbers_and_a_6_bit_exponent(random):
    values = random.normal(size=(5000, 2)) @ [1, 1j] * 10 ** random.uniform(-4, 9, 5000)
    found = rounded(values)
    parts = np.stack([found.real, found.imag])[..., None] / 2.0 ** np.arange(-32, 32)
    assert ((parts == parts.round()) & (abs(parts) < 2**12)).all(axis=0).any(axis=1).all()
    assert (abs(found - values) / abs(values)).max() < 2**-11.5
    assert rounded(np.array([0, 1e30])).tolist() == [0, 4095 * 2**31]


@pytest.mark.parametrize("name", ["bmas", "pnc", "decode-forward", "comp-ideal", "comp-iq"])
def test_the_cpu_gets_estimates_at_the_precision_that_they_cost(random, name):
    strategy, shape = create("strategies", name), Shape(Radio().frame, 2, 2)
    ap = AtAp(np.zeros((9, 1, 512), np.complex64), random.normal(size=(9, 1, 2, 2)) @ [1, 1j])
    message = (strategy.report if strategy.exchanges else strategy.forward)(shape, ap)
    assert message.control_bits == 2 * 32
    assert (rounded(message.content[..., :2]) == message.content[..., :2]).all()
