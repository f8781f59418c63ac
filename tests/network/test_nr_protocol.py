"""One MT of an NR network, with every time and rate worked by hand. A slot is 1 ms."""

import math
from types import SimpleNamespace

import pytest
import simpy

import pncsim
from pncsim.base.clock import Clock
from pncsim.nr.mac.harq import HarqProcess
from pncsim.nr.network.terminal import NrTerminal
from pncsim.nr.pusch.sending import format_of
from pncsim.simulation.building import build_world

CELL = {
    "duration": "160 ms",
    "warmup": "40 ms",
    "radio": {
        "nr": {"bandwidth": "5 MHz", "spacing": "15 kHz", "mcs": 9},
        "gains": {"file": "gains.csv"},
        "fading": "none",
        "fidelity": "fast",
    },
    "mts": {"traffic": "full-buffer", "power_control": None},
    "backhaul": {"capacity": "1000 Gb/s", "delay": "100 us"},
}
NOISE_DBM = -174 + 7 + 10 * math.log10(25 * 180e3)
PEAK_BPS = (4736 - 64) * 1000  # TS 38.214's block, less its headers


@pytest.fixture
def cell(load, tmp_path):
    """With each MT's SNR at each AP, when it spreads its power over the whole carrier."""

    def scenario(strategy="split-6", snr_db=((30,),), **keys):
        rows = [[f"ap{i}" for i in range(len(snr_db[0]))]]
        rows += [[f"{each + NOISE_DBM - 23:.6f}" for each in row] for row in snr_db]
        (tmp_path / "gains.csv").write_text("".join(",".join(row) + "\n" for row in rows))
        keys = {key.replace("__", "."): value for key, value in keys.items()}
        return load(CELL | {"strategies": [strategy]}, keys)

    return scenario


@pytest.fixture
def run(cell):
    return lambda *args, **keys: pncsim.run(cell(*args, **keys)).tables["runs"].iloc[0]


def aiming_at(snr_db):
    return {"target": f"{NOISE_DBM - 10 * math.log10(25) + snr_db} dBm", "alpha": 1}


def latency_us(scenario, born_s=0.0, size=100):
    env, arrivals = simpy.Environment(), []
    uplink = pncsim.Uplink(env, scenario)
    uplink.out = SimpleNamespace(put=lambda packet: arrivals.append(env.now))
    env.timeout(born_s).callbacks.append(lambda _: uplink.mts[0].put(SimpleNamespace(size=size)))
    env.run(0.1)
    return round((arrivals[0] - born_s) * 1e6) if arrivals else None


@pytest.mark.parametrize(
    ("strategy", "keys", "microseconds"),
    [  # the request's slot, the wait for a slot that the grant can reach, k2, the block's slot
        ("split-2", {}, 1000 + 0 + 2000 + 1000 + 100),
        ("split-2", {"radio__nr__k2": 4}, 1000 + 0 + 4000 + 1000 + 100),
        ("split-2", {"backhaul__delay": "3 ms"}, 1000 + 0 + 2000 + 1000 + 3000),
        ("split-6", {}, 1000 + 1000 + 2000 + 1000 + 100),
        ("split-6", {"backhaul__delay": "600 us"}, 1000 + 2000 + 2000 + 1000 + 600),
        ("split-6", {"backhaul__delay": "3.2 ms"}, 1000 + 7000 + 2000 + 1000 + 3200),
        ("split-7.2x", {}, 1000 + 1000 + 2000 + 1000 + 100),
        ("split-2", {"radio__nr__tdd": "DDDSU"}, 5000 + 2000 + 2000 + 1000 + 100),
        ("split-2", {"aps__decoding_time": "300 us"}, 1000 + 0 + 2000 + 1000 + 300 + 100),
        ("split-7.2x", {"cpu__decoding_time": "300 us"}, 1000 + 1000 + 2000 + 1000 + 100 + 300),
    ],
)
def test_a_packet_waits_for_its_request_its_grant_and_its_slot(cell, strategy, keys, microseconds):
    assert latency_us(cell(strategy, **keys)) == microseconds


def test_requests_come_only_in_their_period_and_a_configured_grant_needs_none(cell):
    assert latency_us(cell("split-2"), 0.0105) == 4500 + 4100
    assert latency_us(cell("split-2", radio__nr__request_period="1 ms"), 0.0105) == 500 + 4100
    configured = cell(mts__configured_grant={"period": "1 ms"}, backhaul__delay="2 ms")
    assert latency_us(configured, 0.0205) == 500 + 1000 + 2000


def test_what_the_first_grant_leaves_waits_for_the_buffer_report(cell):
    assert latency_us(cell("split-2"), size=500) == 4000 + 2000 + 1000 + 100


def test_a_failed_block_is_granted_again_once_its_crc_is_known(cell):
    """1.33 bits a symbol need 1.8 dB by Shannon. It sends at 1 dB on each PRB."""
    assert latency_us(cell("split-2", mts__power_control=aiming_at(1))) == 4100 + 3000
    assert latency_us(cell("split-6", mts__power_control=aiming_at(1))) == 5100 + 4000


@pytest.mark.parametrize(
    ("strategy", "processes", "delay", "share"),
    [  # A process is held for k2, its slot, and the round trip in whole slots.
        ("split-6", 16, "2.2 ms", 1),
        ("split-6", 4, "2.2 ms", 4 / 8),
        ("split-6", 16, "10.2 ms", 16 / 24),
        ("split-2", 4, "10.2 ms", 1),
        ("split-2", 2, "100 us", 2 / 3),
    ],
)
def test_harq_stalls_when_its_round_trip_is_longer_than_its_processes(
    run, strategy, processes, delay, share
):
    keys = {"warmup": "80 ms", "duration": "200 ms", "backhaul__delay": delay}
    found = run(strategy, radio__nr__processes=processes, **keys)
    assert found["goodput_bps"] == pytest.approx(share * PEAK_BPS, rel=0.03)
    assert found["prb_share"] == pytest.approx(share, abs=0.01)
    assert found["stalled_share"] == pytest.approx(1 - share, abs=0.01)


def test_tdd_leaves_the_uplink_its_slots_but_split_8_sends_in_all(run):
    found = run("split-8", radio__nr__tdd="DDDSU")
    assert found["goodput_bps"] == pytest.approx(PEAK_BPS / 5, rel=0.03)
    assert found["backhaul_payload_bps"] == pytest.approx(7.68e6 * 32, rel=0.01)


def test_the_series_is_sampled_over_whole_tdd_periods(cell):
    series = pncsim.run(cell(radio__nr__tdd="DDDSU")).tables["series"]
    assert series["time_s"].diff().dropna().to_numpy() == pytest.approx(5e-3)


@pytest.mark.parametrize("strategy", ["split-8", "split-7.2x", "split-ulpi", "split-7.3"])
def test_what_misses_the_window_is_lost_to_the_backhaul(run, strategy):
    brief = {"duration": "20 ms", "warmup": "10 ms"}
    early, late = (run(strategy, backhaul__delay=f"{us} us", **brief) for us in (245, 255))
    assert (early["late_stream_share"], early["block_error_rate"]) == (0, 0)
    assert (late["late_stream_share"], late["goodput_bps"], late["blocks_failed_radio"]) == (
        1,
        0,
        0,
    )
    assert late["blocks_failed_backhaul"] == late["blocks_sent"] > 0


@pytest.mark.parametrize("policy", ["postpone", "adapt", "switch"])
def test_a_policy_fits_the_stream_to_a_link_on_which_dropping_collapses(run, policy):
    """The whole carrier makes 14 x (25 x 28 + 58) bytes a slot, which is 85 Mb/s."""
    keys = {"backhaul__capacity": "40 Mb/s", "duration": "60 ms", "warmup": "20 ms"}
    assert run("split-7.2x", **keys)["goodput_bps"] == 0
    found = run("split-7.2x", backhaul__policy=policy, **keys)
    least, most = {"postpone": (0.36, 0.46), "adapt": (0.55, 0.68), "switch": (0.97, 1.03)}[policy]
    assert least < found["goodput_bps"] / PEAK_BPS < most
    assert found["blocks_failed_backhaul"] == found["backhaul_packets_dropped"] == 0


def test_power_control_makes_up_a_share_of_the_path_loss(cell):
    keys = {"mts__power_control": {"target": "-85 dBm", "alpha": 0.8}, "duration": "41 ms"}
    snr_db = pncsim.run(cell(snr_db=[[30], [20]], **keys)).tables["mts"]["best_snr_db"]
    loss_db = 23 - NOISE_DBM - 30
    at_first = -85 - 0.2 * loss_db - (NOISE_DBM - 10 * math.log10(25))
    assert snr_db.tolist() == pytest.approx([at_first, at_first - 2], abs=1e-3)


@pytest.mark.parametrize("target", [0.1, 0.3])
def test_link_adaptation_settles_at_its_target(run, target):
    keys = {"radio__nr__mcs": "auto", "radio__fading": "TDLB100", "radio__nr__transmissions": 1}
    keys |= {"duration": "1.2 s", "warmup": "200 ms"}
    found = run("split-2", [[15]], radio__target_block_error_rate=target, **keys)
    assert found["block_error_rate"] == pytest.approx(target, rel=0.15)


def test_two_layers_double_what_a_cell_of_four_antennas_carries(run):
    keys = {"aps__antennas": 4, "radio__fading": "TDLB100", "duration": "80 ms"}
    one, two = (run("split-6", [[30], [30]], radio__nr__layers=n, **keys) for n in (1, 2))
    assert (one["paired_share"], two["paired_share"]) == (0, 1)
    assert [one["goodput_bps"], two["goodput_bps"] / 2] == pytest.approx([PEAK_BPS] * 2, rel=0.06)


def test_cells_interfere(run):
    keys = {"mts__power_control": aiming_at(25), "duration": "100 ms"}
    apart, close = (run("split-2", [[30, db], [db, 30]], **keys) for db in (10, 29))
    assert apart["goodput_bps"] == pytest.approx(2 * PEAK_BPS, rel=0.05)
    assert close["goodput_bps"] == pytest.approx(PEAK_BPS, rel=0.1)  # each needs a second try


def test_an_mt_moves_to_another_cell_once_its_own_is_known_to_have_failed(run):
    keys = {"failures": [{"ap": "ap0", "at": "70 ms"}], "backhaul__detection": "30 ms"}
    found = run("split-6", [[30, 25]], **keys)
    assert found["goodput_bps"] / PEAK_BPS == pytest.approx(1 - (30 + 3) / 120, abs=0.04)


def test_plan_finds_the_most_delay_and_the_least_capacity(cell):
    scenario = cell("split-7.2x", duration="16 ms", warmup="10 ms", radio__nr__transmissions=1)
    target = f"goodput_bps>={0.7 * PEAK_BPS}"
    delay = pncsim.plan(scenario, target, vary="backhaul.delay", between=("10 us", "10 ms")).iloc[0]
    assert (delay["verdict"], delay["value"]) == ("most", pytest.approx(250e-6, rel=0.02))
    capacity = pncsim.plan(scenario, target, between=("10 Mb/s", "1 Gb/s")).iloc[0]
    assert capacity["value"] == pytest.approx(14e3 * (25 * 28 + 58) * 8, rel=0.03)


def test_an_mt_with_a_full_buffer_asks_again_only_after_20_ms_with_no_grant(cell):
    env, heard = simpy.Environment(), []
    config = cell("split-2", radio__nr__request_period="2.3 ms").points[0].config
    buffer = build_world(simpy.Environment(), config, config.strategies[0]).buffers[0]
    clock = Clock(env)
    terminal = NrTerminal(
        clock, buffer, None, config.radio.nr, None, lambda mt: heard.append(clock.now / 1e6)
    )
    env.run(0.004)
    form = format_of(10, config.radio.nr.schemes[0], (2,))
    terminal.fill(HarqProcess(0, form, 4, 100, 100), clock.now, is_configured=False)
    env.run(0.030)
    # Chances come each 2.3 ms, and are heard at the end of the next whole slot.
    assert heard == [1, 24, 27, 29]


@pytest.mark.parametrize(("mcs", "back_off_db"), [(9, 3), (16, 3), (17, 3.5)])
def test_a_handset_at_full_power_backs_off_with_its_modulation(cell, mcs, back_off_db):
    config = cell("split-2", [[40]], radio__nr__mcs=mcs).points[0].config
    world = build_world(simpy.Environment(), config, config.strategies[0])
    grants = followed(world)
    world.clock.env.run(0.02)
    assert grants[-1].use.prbs == 25
    assert 10 * math.log10(grants[-1].received.task.slot.snr[0, 0]) == pytest.approx(
        40 - back_off_db
    )


def followed(world):
    """The grants of its first cell, as each is concluded."""
    grants, (accounts,) = [], world.cpus.values()
    finish = accounts.finish

    def follow(grant):
        grants.extend([grant] * (grant.group.cell == 0))
        finish(grant)

    accounts.finish = follow
    return grants


def test_a_grant_over_nfapi_takes_100_bytes_and_one_to_a_radio_unit_12(run):
    for strategy, size in (("split-6", 100), ("split-7.2x", 12), ("split-2", -58)):
        found = run(strategy, duration="60 ms")["backhaul_down_bps"]
        assert found == pytest.approx(8 * (size + 58) * 1000)


def test_a_cell_grants_no_faster_than_its_link_carries_the_grants(run):
    """One takes 1.26 ms at 1 Mb/s, so there is room for one in every second slot."""
    keys = {"backhaul__capacity": "1 Mb/s", "radio__nr__mcs": 0, "radio__nr__processes": 32}
    found = run("split-6", **keys)
    assert (found["late_grant_share"], found["prb_share"]) == (0, pytest.approx(0.5, abs=0.01))


@pytest.mark.parametrize(
    ("options", "bps"),
    [  # CPRI's option 2 carries two antennas of 10 MHz, or four of 5, at 15 bits.
        ({"framing": "cpri-8b10b", "bits": 15}, 1228.8e6 / 4),
        ({"bits": 15}, 24330.24e6 / 96),  # and its option 10 carries 24 of 20 MHz
        ({"framing": "ethernet"}, 7.68e6 * 32 + 14e3 * 2 * 58 * 8),
    ],
)
def test_split_8_has_cpris_control_words_and_line_code(run, options, bps):
    found = run({"use": "split-8"} | options, duration="60 ms")
    assert found["backhaul_up_bps"] == pytest.approx(bps, rel=2e-4)


def test_split_7_2x_can_send_the_whole_carrier_in_each_uplink_slot(run):
    keys = {"mts__traffic": {"use": "periodic", "size": 40}, "radio__nr__tdd": "DDDSU"}
    granted, every = (run({"use": "split-7.2x", "prbs": n}, **keys) for n in ("granted", "all"))
    assert every["backhaul_payload_bps"] == pytest.approx(14 * 25 * 28 * 8 * 200)
    assert granted["backhaul_payload_bps"] < every["backhaul_payload_bps"] / 3
    assert granted["goodput_bps"] == every["goodput_bps"] == pytest.approx(32e3, rel=0.1)


@pytest.mark.parametrize(
    ("size", "frames"),
    [(40, [40 + 97]), (1500, [1500, 97 + 58 + 20]), (3000, [1497, 1497, 200 + 97])],
)
def test_split_2_tunnels_each_ip_packet_once_it_is_whole(cell, size, frames):
    env, seen = simpy.Environment(), []
    uplink = pncsim.Uplink(env, cell("split-2"))
    uplink._world.backhaul.links[0, 1].watcher = lambda each, *_: seen.append(each.bits / 8)
    delivered = uplink.subscribe("packet_delivered")
    uplink.mts[0].put(SimpleNamespace(size=size))
    env.run(0.05)
    assert (seen, len(delivered.items)) == (frames, 1)


@pytest.mark.parametrize("slow", [0, 1])
def test_of_two_cells_that_list_a_row_the_one_whose_list_came_first_is_asked(cell, slow):
    config = cell("pnc-successive", [[31, 30]]).points[0].config
    world = build_world(simpy.Environment(), config, config.strategies[0])
    links = [world.backhaul.links[ap, 2] for ap in (0, 1)]
    links[slow].delay += 50_000
    world.clock.env.run(0.04)
    assert links[1 - slow].carried_bits > 4 * links[slow].carried_bits > 0
