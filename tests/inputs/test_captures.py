"""Packet captures, written here byte by byte as the formats' specifications lay them out."""

import gzip
import lzma
import struct
from dataclasses import replace

import numpy as np
import pytest

import pncsim
from pncsim.inputs import captures
from pncsim.inputs.trace_files import read_packets

START_S = 1_700_000_000
PHONE, SERVER = bytes([10, 0, 0, 2]), bytes([192, 0, 2, 1])
# Microseconds, bytes on the wire, and the sender. Only 34 bytes of each are kept.
PACKETS = [(0, 100, PHONE), (10_000, 1400, SERVER), (20_001, 300, PHONE), (30_000, 200, PHONE)]
HEADERS = {1: bytes(12) + b"\x08\x00", 101: b"", 113: bytes(14) + b"\x08\x00", 276: bytes(20)}


def frame(sender, link_type=1):
    ip = b"\x45\x00\x00\x14" + bytes(4) + b"\x40\xfd\x00\x00" + sender + bytes([10, 0, 0, 9])
    return HEADERS[link_type] + ip


def pcap(packets=PACKETS, order="<", per_us=1, link_type=1):
    magic = {1: 0xA1B2C3D4, 1000: 0xA1B23C4D}[per_us]
    content = struct.pack(f"{order}IHHiIII", magic, 2, 4, 0, 0, 64, link_type)
    for us, size, sender in packets:
        kept = frame(sender, link_type)
        content += struct.pack(f"{order}IIII", START_S, us * per_us, len(kept), size) + kept
    return content


def pcapng(order="<"):
    """The server's packets are on a second interface, which counts nanoseconds."""

    def block(kind, layout, *values, tail=b""):
        body = struct.pack(order + layout, *values) + tail + bytes(-len(tail) % 4)
        length = struct.pack(f"{order}I", len(body) + 12)
        return struct.pack(f"{order}I", kind) + length + body + length

    content = block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1) + block(1, "HHI", 1, 0, 64)
    content += block(1, "HHIHHB3xI", 101, 0, 64, 9, 1, 9, 0) + block(4, "I", 0)
    for us, size, sender in PACKETS:
        interface = int(sender == SERVER)
        high, low = divmod((START_S * 10**6 + us) * 1000**interface, 2**32)
        kept = frame(sender, 101 if interface else 1)
        content += block(6, "IIIII", interface, high, low, len(kept), size, tail=kept)
    return content


FORMS = {
    "pcap": pcap(),
    "big-endian": pcap(order=">"),
    "nanoseconds": pcap(per_us=1000),
    "bare IP": pcap(link_type=101),
    "Linux": pcap(link_type=113),
    "newer Linux": pcap(link_type=276),
    "gzip": gzip.compress(pcap(), mtime=0),
    "pcapng": pcapng(),
    "big-endian pcapng": pcapng(">"),
    "out of order": pcap(PACKETS[::-1]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_capture_gives_each_packets_time_and_its_whole_length(source, form):
    trace = read_packets(source(FORMS[form]))
    assert (trace.values / 8).tolist() == [100, 1400, 300, 200]
    assert trace.gaps_s == pytest.approx([0.01, 0.010001, 0.009999, 0.01], abs=1e-10)
    assert any("rows of '10.0.0.2', '192.0.2.1' make" in each for each in trace.reading.notices)


@pytest.mark.parametrize(
    "content",
    [pcap(), "time,size,source\n0,100,10.0.0.2\n0.01,1400,x\n0.03,500,10.0.0.2\n"],
    ids=["capture", "table"],
)
def test_following_the_advice_offers_one_senders_traffic(load, write, tmp_path, content):
    traffic = write(content, use="trace", only={"source": "10.0.0.2"}, start=0)
    brief = {"duration": "720 ms", "warmup": 0, "replications": 1, "strategies": ["pnc"]}
    scenario = load(brief | {"aps": {"count": 1}, "mts": {"count": 1, "traffic": traffic}})
    results = pncsim.run(scenario, output=tmp_path / "out", workers=1)
    period_s = 0.04 if type(content) is bytes else 0.045
    assert results.summary["offered_bps"][0] == pytest.approx(600 * 8 / period_s, rel=0.01)
    assert not any("is not used" in each for each in results.manifest["notices"])
    again = pncsim.load(tmp_path / "out/scenario.yaml").points[0].config
    assert again.mts.traffic.only == {"source": ["10.0.0.2"]}


@pytest.mark.parametrize(
    ("only", "words"),
    [
        (("source", ("10.0.0.2", "10.0.0.3")), "it has '10.0.0.2'"),
        (("sorce", ("x",)), "no column 'sorce' for 'only'"),
    ],
)
def test_a_choice_of_rows_that_finds_none_is_refused(source, only, words):
    with pytest.raises(pncsim.InputError, match=words):
        read_packets(replace(source(pcap()), only=(only,)))


@pytest.mark.parametrize("whole", [pcap(), pcapng()], ids=["pcap", "pcapng"])
def test_a_capture_that_was_cut_short_keeps_its_whole_packets_and_says_so(source, whole):
    trace = read_packets(source(whole[:-5]))
    assert (trace.values / 8).tolist() == [100, 1400, 300]
    assert "cut short, so only its first 3 packets count" in trace.reading.notices[0]


@pytest.mark.parametrize("whole", [pcap(), pcapng()], ids=["pcap", "pcapng"])
def test_any_damage_is_read_or_refused_as_bad_input(source, whole):
    random = np.random.default_rng(1)
    refused = 0
    for _ in range(300):
        damaged = bytearray(whole[: random.integers(8, 2 * len(whole))])
        damaged[random.integers(4, len(damaged))] = random.integers(256)
        try:
            read_packets(source(bytes(damaged)))
        except pncsim.InputError:
            refused += 1
    assert 30 < refused < 270


def test_a_capture_has_a_limit(source, monkeypatch):
    monkeypatch.setattr(captures, "_MOST_PACKETS", 2)
    with pytest.raises(pncsim.InputError, match="limit of 2 packets"):
        read_packets(source(pcap(PACKETS[:3])))


def test_a_sender_that_was_mostly_silent_stays_so(source):
    packets = [(0, 60, SERVER), (500_000, 100, PHONE), (501_000, 100, PHONE), (750_000, 60, SERVER)]
    trace = read_packets(replace(source(pcap(packets)), only=(("source", ("10.0.0.2",)),)))
    assert trace.gaps_s == pytest.approx([0.001, 0.999])
    assert trace.mean_bps == pytest.approx(1600)


def test_several_interfaces_are_spoken_of_and_can_be_chosen(source):
    assert "interface is not used" in read_packets(source(pcapng())).reading.notices[-1]
    trace = read_packets(replace(source(pcapng()), only=(("interface", ("0",)),)))
    assert (trace.values / 8).tolist() == [100, 300, 200]
    assert not trace.reading.notices


def test_senders_are_read_behind_pppoe_and_otherwise_said_to_be_unknown(source, monkeypatch):
    monkeypatch.setitem(HEADERS, 1, bytes(12) + b"\x88\x64\x11\x00\x00\x01\x00\x16\x00\x21")
    monkeypatch.setitem(HEADERS, 127, bytes(30))  # Wi-Fi
    assert "'10.0.0.2'" in read_packets(source(pcap())).reading.notices[0]
    assert "senders cannot be read" in read_packets(source(pcap(link_type=127))).reading.notices[0]


def test_another_kind_of_packing_is_to_be_undone(source):
    with pytest.raises(pncsim.InputError, match="packed with xz; unpack it"):
        read_packets(source(lzma.compress(pcap())))
