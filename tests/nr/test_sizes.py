import pandas as pd
import pytest

from pncsim.base.errors import InputError
from pncsim.nr.standard.carrier import Carrier, check_pattern, prb_count
from pncsim.nr.standard.mcs import TABLES, Mcs, block_size


@pytest.mark.parametrize(
    ("prbs", "mcs", "bits"),
    [
        (25, 2, 1352),
        (25, 20, 12040),
        (51, 2, 2792),
        (106, 2, 5768),
        (106, 16, 38936),
        (273, 2, 14856),
        (273, 20, 131176),
    ],
)
def test_blocks_are_those_of_the_reference_channels(prbs, mcs, bits):
    assert block_size(prbs, 144, TABLES[1][mcs]) == bits


def test_blocks_schemes_and_carriers_equal_the_published_tables(shared):
    for row in pd.read_csv(shared / "data/nr/tbs_vectors.csv").itertuples():
        elements = 12 * row.symbols - row.dmrs_re_per_prb - row.overhead_re_per_prb
        mcs = Mcs(row.qm, row.rate_x1024 / 1024)
        assert block_size(row.prbs, elements, mcs, row.layers) == row.tbs_bits
    schemes = pd.read_csv(shared / "data/nr/mcs_table1.csv")
    assert list(TABLES[1]) == list(zip(schemes["qm"], schemes["rate_x1024"] / 1024, strict=True))
    for row in pd.read_csv(shared / "data/nr/prb_counts.csv").query("range == 'FR1'").itertuples():
        assert prb_count(1e6 * row.bandwidth_mhz, 1e3 * row.scs_khz) == row.prbs


def test_a_grant_goes_in_the_last_downlink_slot_that_is_early_enough():
    carrier = Carrier(106, 30e3, "DDDDDDDSUU")
    assert [carrier.next_uplink(slot) for slot in (0, 8, 9, 10)] == [8, 8, 9, 18]
    assert [carrier.granted_in(19, k2) for k2 in (1, 2, 3, 10)] == [17, 17, 16, 7]
    assert Carrier(106, 30e3).granted_in(9, 2) == 7


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("DDXU", "not a TDD pattern"),
        ("DSSSU", "not a TDD"),
        ("DDDD", "no U slot"),
        ("UU", "no D or S"),
        ("DSU", "1.5 ms at 30 kHz"),
    ],
)
def test_bad_patterns_are_refused(pattern, cause):
    with pytest.raises(InputError, match=f"{cause}.* would do"):
        check_pattern(pattern, 30e3)


@pytest.mark.parametrize("pattern", ["DDDSU", "DDDSUDDSUU", "DDDSUUDDDD", "DSUUU", "DU"])
def test_patterns_in_use_are_taken(pattern):
    check_pattern(pattern, 30e3)
    assert Carrier(51, 30e3, pattern).uplink_share == pattern.count("U") / len(pattern)
