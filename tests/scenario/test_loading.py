import re

import pytest

import pncsim
from pncsim.base.units import POWER, RATE, SIZE, TIME


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "seed: 1\nradio:\n  chanels: 4",
            "s.yaml:3: radio.chanels: unknown key; did you mean 'channels'?",
        ),
        ("backhaul:\n  capacity: 4 ms", "s.yaml:2: backhaul.capacity: '4 ms' is not a bit rate"),
        ("cpu: {report_wait: -1 ms}", "'-1 ms' is negative; it may also be 'auto'"),
        ("backhaul: {delay: -1 ms}", "s.yaml:1: backhaul.delay: '-1 ms' is negative"),
        ("backhaul: {buffer: lots}", "write it like '16 kB', or write it like '20 packets'"),
        ("backhaul: {header: 1500}", "backhaul.header: 1500 B leaves no room"),
        ("duration: .nan", "s.yaml:1: duration: '.nan' is not a time"),
        ("duration: 1e999", "is not a time"),
        ("seed: 1\nwarmup: 1 s", "s.yaml:2: warmup: 'duration' includes 'warmup'"),
        ("seed: 1\n\nseed: 2", "s.yaml:3: seed: this key is already given at"),
        ("seed: true", "seed: true is not a number"),
        ("seed:", "s.yaml:1: seed: found nothing, but it should be a whole number"),
        (
            "strategies:\n- bmas\n- bmass",
            "s.yaml:3: strategies.1: 'bmass' is not installed; did you",
        ),
        ("strategies:\n- use: comp-llr\n  bits: 0", "s.yaml:3: strategies.0.bits: found 0, but"),
        ("strategies: [bmas, bmas]", "strategies.1: two are called 'bmas'"),
        ("strategies: []", "s.yaml:1: strategies: found [], but it should have at least 1"),
        ("mts:\n- count: 3\n- traffic: {rat: 1}", "s.yaml:3: mts.1.traffic.rat: unknown key"),
        ("mts: {count: 2.5}", "s.yaml:1: mts.count: found 2.5, but it should be a whole number"),
        ("mts: 20", "mts: found 20, but it should be a mapping"),
        ("mts: {height: 1 m}", "mts.height: umi needs heights above 1 m"),
        ("seed: 1\naps: {height: 0.5}", "s.yaml:2: aps.height: umi needs heights above 1 m"),
        ("aps: {file: s.yaml, count: 3}", "aps.count: the sites come from 'file'"),
        ("seed: 1\naps: {file: none.csv}", "s.yaml:2: aps.file: cannot read"),
        (
            "radio: {pilots: some}",
            "found 'some', but it should be 'perfect' or 'dmrs', or be a whole number",
        ),
        ("radio: {symbols: 20}", "radio.symbols: 20 leave no room for data"),
        (
            "pairing: cluster\nstrategies: [r-bmas]",
            "at most 2 MTs at once, not 3; use one of comp-ideal",
        ),
        ("pairing: cluster\nradio: {modulation: 64qam}", "that allows 2 MTs, or 6 of 4qam"),
        ("strategies: [{use: pnc, cap: 1}]", "the caps allow 2 rows in all, and 2 MTs need 4"),
        ("strategies: [{use: pnc, cap: [4]}]", "'cap' lists 1 APs, but a group has 2"),
        ("radio: {layout: interleaved}", "strategies.0: bmas needs a codeword for each bit level"),
        ("radio: {labelling: [0, 1, 2, 2]}", "radio.labelling: a table of 4 labels must hold each"),
        ("radio: {labelling: [0, 1, 2, 3], modulation: 16qam}", "16qam has 16 points"),
        ("radio: {code: {rate: 5/6}}", "radio.code.rate: 5/6 has no puncturing pattern"),
        ("radio: {code: {use: nr-ldpc, rate: 2}}", "radio.code.rate: 2 is not a code rate"),
        ("radio: {code: {use: alist, file: no.alist}}", "radio.code.file: cannot read"),
        ("radio: {code: alist}", "radio.code.file: this key is needed"),
        ("kind: link\nradio: {modulation: adaptive}", "s.yaml:2: radio.modulation: found"),
        ("kind: link\nbounds: [cut-set]", "s.yaml:2: bounds.0.rate: this key is needed"),
        ("aps: {antennas: 65}", "aps.antennas: found 65"),
        ("radio: {code: {use: nr-ldpc, rate: 0.99}}", "sends too few parities to decode"),
        ("sweep: {strategies.bmas: [pnc]}", "changes the name that it goes by; use 'strategies.0'"),
        ("failures: [{ap: ap99}]", "failures.0: there is no AP called 'ap99'; did you mean"),
        ("failures: [{link: [ap0, ap1]}]", "ap0 has no link to ap1, only to cpu"),
        ("failures: [{ap: ap0, mean_up: 1}]", "need both 'mean_up' and 'mean_down'"),
        ("failures: [{at: 1}]", "give either a 'link'"),
        ("backhaul: {topology: {use: mesh, range: 1}}", "there is no way to the CPU from ap0, ap1"),
        ("backhaul: {policy: {use: switch, strategies: comp-ideal}}", "ignores capacity"),
        ("mts: [{name: a}, {name: a}]", "two populations have the same name"),
        ("mts: {mobility: {speed: 3 mph}}", "mts.mobility.speed: '3 mph' is not a speed"),
        ("radio:\n\tslot: 1", "s.yaml:2: not valid YAML: indent with spaces, not tabs"),
        ("kind: lnk", "did you mean 'link'?"),
        ("format: 2", "format 2 needs a newer pncsim"),
        (
            "kind: link\nmts: 3\naps: 3\nstrategies: [bmas]",
            "s.yaml:4: strategies.0: bmas serves at",
        ),
        ("kind: link\nmts: 7", "s.yaml:2: mts: 7 MTs of 4qam make joint words of 14 bits"),
        ("sweep:\n  backhaul.capacity:\n  - 1e6\n  - fast", "s.yaml:4: backhaul.capacity: 'fast'"),
        ("sweep:\n  backhaul.capcity: [1]", "s.yaml:2: backhaul.capcity: unknown key"),
        ("sweep: {seed: 3}", "sweep.seed: give a list"),
        ("sweep: {backhaul.capacity: [1e6, 1 Mb/s]}", "1 Mb/s comes up twice"),
        ("sweep: {strategies: [bmas]}", "this cannot be swept"),
        ("radio: {slot: 1 ms\nseed: 1", "s.yaml:2: not valid YAML"),
        ("seed: !!python/name:os.system", "is not supported"),
        ("a: &a [*a]", "passes the limit"),
        ("[" * 5000, "nests too deeply"),
        ("", "this is not a scenario"),
    ],
    ids=lambda value: value[:40],
)
def test_errors_name_the_file_the_line_and_the_key(load, text, message):
    with pytest.raises(pncsim.InputError, match=re.escape(message)):
        load(text)


@pytest.mark.parametrize(
    ("dimension", "written", "value"),
    [
        (RATE, "4 Mb/s", 4e6),
        (RATE, "4Mbps", 4e6),
        (RATE, "1 MB/s", 8e6),
        (RATE, 1e6, 1e6),
        (TIME, "100 us", 1e-4),
        (SIZE, "16 kB", 16_000),
        (POWER, "20 dBm", 0.1),
        (POWER, "200 mW", 0.2),
    ],
)
def test_quantities(dimension, written, value):
    assert dimension.parse(written) == pytest.approx(value)


def test_yaml_scalars_mean_what_they_look_like(load):
    config = load("name: no\nseed: 010\nbackhaul: {capacity: 1e6}\nradio: {modulation: QPSK}")
    config = config.points[0].config
    assert (config.name, config.seed, config.backhaul.capacity) == ("no", 10, 1e6)
    assert config.radio.modulation == "4qam"


def test_anchors_and_merges(load):
    text = "mts:\n- &base {count: 3, power: 1 W}\n- {<<: *base, count: 5}"
    populations = load(text).points[0].config.populations
    assert [(each.count, each.power) for each in populations] == [(3, 1), (5, 1)]


def test_overrides_reach_into_plug_ins_and_lists(load):
    text = "strategies: [bmas, comp-llr]\nbackhaul: {topology: tree}"
    overrides = {"strategies.comp-llr.bits": 3, "backhaul.topology.fanout": 2, "mts.count": 5}
    config = load(text, overrides).points[0].config
    assert (config.strategies[1].bits, config.backhaul.topology.fanout, config.mts.count) == (
        3,
        2,
        5,
    )


def test_an_override_replaces_or_changes_a_sweep(load):
    text = "sweep: {radio.pilots: [1, 2], seed: [1, 2, 3]}"
    assert len(load(text).points) == 6
    assert [p.config.radio.pilots for p in load(text, {"radio.pilots": 7}).points] == [7] * 3
    assert len(load(text, {"sweep.radio.pilots": [1, 2, 3]}).points) == 9


def test_strategies_of_one_name_are_told_apart_by_their_options(load):
    config = load("strategies: [comp-llr, {use: comp-llr, bits: 4}, bmas]").points[0].config
    assert config.labels == ["comp-llr", "comp-llr (bits 4)", "bmas"]


def test_an_override_that_a_sweep_would_undo_is_refused(load):
    with pytest.raises(
        pncsim.InputError, match=r"--set: pairing\.window: the sweep over 'pairing'"
    ):
        load("sweep: {pairing: [matching, orthogonal]}", {"pairing.window": 1})


def test_all_of_a_files_errors_come_at_once_in_order(load):
    text = (
        "sed: 1\nradio:\n  slot: 1 m\n  chanels: 2\n  pilots: 0\nname: a\nname: b\nsweep: {seed: 3}"
    )
    with pytest.raises(pncsim.InputError) as caught:
        load(text)
    found = re.findall(r"^.*?s\.yaml:(\d): ([\w.]+):", str(caught.value), re.M)
    keys = ["sed", "radio.slot", "radio.chanels", "radio.pilots", "name", "sweep.seed"]
    assert found == list(zip("134578", keys, strict=True))


def test_so_do_those_that_only_show_when_its_parts_meet(load):
    with pytest.raises(pncsim.InputError) as caught:
        load("pairing: cluster\nstrategies: [bmas, r-bmas]\nfailures: {ap: zz}")
    assert re.findall(r"\d: ([\w.]+):", str(caught.value)) == [
        "strategies.0",
        "strategies.1",
        "failures.0",
    ]
