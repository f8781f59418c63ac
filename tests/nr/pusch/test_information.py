"""What several tries tell of a codeword, against going through it bit by bit."""

import numpy as np
import pytest

from pncsim.nr.pusch.information import gathered, information, sinr_db_for
from pncsim.nr.standard.blocks import block_code


@pytest.mark.parametrize(
    ("bits", "rate", "elements"), [(368, 0.12, 1560), (3840, 0.6, 3200), (7040, 0.9, 3900)]
)
@pytest.mark.parametrize("attempts", [[0], [0, 1], [0, 2], [0, 1, 2, 3]])
def test_each_bit_has_the_powers_of_all_the_looks_at_it(random, bits, rate, elements, attempts):
    code, told = block_code(bits, rate, 2, elements), random.uniform(0.05, 0.8, len(attempts))
    powers = np.zeros(code.buffer_bits)
    for attempt, own in zip(attempts, told, strict=True):
        places = (code.start(attempt) + np.arange(2 * elements)) % code.buffer_bits
        np.add.at(powers, places, 10 ** (sinr_db_for(own, 2) / 10))
    found = gathered(code, list(zip(attempts, told.tolist(), strict=True)))
    assert found == pytest.approx((information(powers[powers > 0], 2), (powers > 0).sum()))
