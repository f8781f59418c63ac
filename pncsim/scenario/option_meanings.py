"""What the built-in plug-ins' options mean, for the manual's reference page and for editors.

They are by kind. `name.option` is for one plug-in, where the word means something else elsewhere.
"""

from pncsim.scenario.meanings import TABLE_KEYS

_LDPC = {
    "decoder": "of LDPC: sum-product or min-sum, both layered",
    "scale": "of min-sum's messages",
    "iterations": "of the decoder, at most",
    "early_stop": "whether the decoder stops once all the checks hold",
}
_STRATEGIES = {
    "coefficient_bits": "the size of each fading coefficient that an AP sends: an even number from"
    " 8 to 32. In the scenario network-mimo, 16 loses nothing and 8 loses much",
    "interleaved": "its MTs send one codeword across all the bit levels, which saves a CRC and a"
    " tail. It gives way, with a notice, if the policy may turn to a strategy that decodes rows",
    "principal": "how many classes of clashes the pool keeps, those with most clashes first",
    "takeover": "an SNR, such as 3 dB. If only one AP is above it, that AP decodes all the rows",
    "metric": "what rows are ranked by: distance or reliability, or except under bmas, information",
    "hybrid": "where the table's matrices conflict, the CPU asks for the estimates and searches as"
    " bmas does, which takes a second round trip",
    "nearest": "how a fade finds its class: chordal is distance on the Riemann sphere; euclidean is"
    " the paper's, and never picks infinity",
    "rows": "free lets an AP decode any number of rows; balanced shares them evenly, rounded up",
    "cap": "the most rows at an AP, or a list with a number for each AP of a group",
    "threshold": "the busiest AP gets the fewest rows that keep d_min at least this, in units of"
    " the noise's variance. If none do, the best choice stands",
    "forward": "pull has APs list their rows, and the CPU ask for those that it needs; push sends"
    " all at once, which saves a round trip and costs payload",
    "tries": "how many rows may fail, one after another, before an AP stops",
    "cooperative": "while the CPU is short of rows, it relays what it knows to the APs, which try"
    " again",
    "relays": "the most rounds of relaying",
    "width": "at full reuse, how many of its strongest unknown MTs an AP demaps together",
    "en_route": "each node uses the rows that pass through it on their way to the CPU",
    "come_back": "with en_route, rows first travel out from the CPU's end, and then return",
    "wait": "how long a node holds its messages for those from behind, for each hop that the"
    " farthest has to come. auto is 250 us; or 5 ms with come_back, and for sequential-mmse",
    "capacity": "what each AP may send, in bits a symbol, in place of its share of the links."
    " Without it a link scenario has no limit",
    "aps": "how many of an MT's best APs listen to it. auto is 4 for lsfd, and 12 for the others at"
    " full reuse. On NR it is 1 in a network, and all on a link",
    "split-2.aps": "only the MT's own cell can listen, so leave this out",
    "bits": "of each LLR, or of each of I and Q. Where there is no default, leaving it out sends"
    " exact values and ignores the links' capacity",
    "split-7.2x.bits": "of each of I and Q, in block floating point; 16 is uncompressed",
    "clip": "the quantiser's range. auto has the least outage on the two-MT, two-AP link",
    "comp-iq.clip": "the range of uniform, in deviations of I or Q. auto is 2.3 for 3 bits, 2.5 for"
    " 4, and otherwise the best for a normal signal",
    "format": "uniform steps; or bfp, O-RAN's block floating point, in blocks of 12 samples",
    "detector": "soft; or hard, which decides each symbol before decoding, as the paper does",
    "cancel": "the CPU subtracts each MT that passes and tries again, until nothing new passes",
    "window": "how soon after its end each symbol must reach the CPU",
    "streams": "the radio combines its antennas into so many before the link",
    "prbs": "granted sends only the PRBs in use; all sends the whole carrier in each uplink slot",
    "framing": "cpri-64b66b adds 10% for control words and its line code, and cpri-8b10b 33%;"
    " ethernet adds backhaul.header to each packet",
    "default": "the strategy of the sites that have none of their own",
    "sites": "a strategy for each site that is named",
}
_MEDIA = {
    "conflicts": "which links cannot send together: node, those that share a node; all, any two; or"
    " a distance, within which their ends also conflict",
    "turn": "the air is shared out afresh at the start of each",
    "guard": "silence before each transmission",
    "access": "which link gets the air",
    "rates": "a rate by the link's length, as in [[100 m, 1 Gb/s], [250 m, 300 Mb/s]], in place of"
    " its capacity. A link that is longer than any of these is out",
    "frame": "each end sends one burst upward in each",
    "grants": "what decides a burst's length: fixed, reported or cooperative",
    "reaction": "the time that the line terminal takes to answer a report",
    "band": "the carrier, from 1 to 100 GHz",
    "polarisation": "vertical, horizontal or circular",
    "power": "of the transmitter",
    "antenna_gain": "of each end",
    "bandwidth": "sets the noise for the default steps",
    "steps": "the least received level for each rate, as in [[-80 dBm, 90 Mb/s], [-66 dBm, 350"
    " Mb/s]]",
    "hysteresis": "the further level that it takes to step up again",
    "length": "of all its links. By default each has its own, or the distance between its ends",
    "notifies": "whether the CPU is told of the rate that rain leaves",
}
_BY_KIND = {
    "strategies": _STRATEGIES,
    "media": _MEDIA,
    "access": {"downward": "the share of each link's time that is kept for the way back"},
    "codes": _LDPC
    | {
        "file": "an AList, or a quasi-cyclic base matrix",
        "rate": "1/2, 2/3 or 3/4, punctured as in IEEE 802.11",
        "nr-ldpc.rate": "any, such as 1/2",
        "generators": "two, in octal. They set the constraint length",
        "interleaver": "one for all the levels, which spreads a bad stretch over the codeword",
        "base_graph": "1 or 2. auto follows TS 38.212, and takes the word to end in a 16-bit CRC",
    },
    "bounds": {"rate": "what each AP's link carries, in bits a symbol"},
    "rates": {
        "fades": "how many draws of the fading it is averaged over",
        "capacity": "of each AP's link, in bits a symbol",
    },
    "pairing": {
        "window": "how far apart in strength the signals of a group may be",
        "mts": "in a group, at most",
        "aps": "that listen to a group, at most",
        "load": "the MTs on a channel for each antenna: a number, adaptive or settled",
    },
    "schedulers": {"window": "how far back an MT's grants count"},
    "policies": {
        "fill": "the share of a buffer that the CPU may book",
        "horizon": "the queueing delay past which it sends less, or makes MTs wait",
        "memory": "how far back an MT's grants count",
        "strategies": "the fallbacks, in the order in which they are tried. On NR it is split-6",
    },
    "traffic": TABLE_KEYS
    | {
        "deadline": "after which a packet is of no use, and counts as lost",
        "size": "of each packet, or under ftp3 of each file",
        "rate": "the mean for each MT",
        "on-off.rate": "while it is on",
        "on": "the mean length of a burst; the lengths are exponential",
        "off": "the mean length of a pause; the lengths are exponential",
        "period": "between packets",
        "start": "when the first packet comes, or random",
        "trace.start": "where in the trace each MT begins, or random",
        "file": "a table of packets, or a capture",
        "columns": "which column is the time, the gap or the size, and in what unit",
        "only": "keeps the rows with any of these values in a column, as in {source: 10.0.0.2}",
        "frames_per_second": "each frame is one packet",
        "deviation": "of a frame's size, over its mean. Sizes stay within 50 to 150% of that",
    },
    "mobility": {
        "speed": "which also sets how fast its fading changes",
        "pause": "at each waypoint",
        "heading": "in degrees from north; by default it is random",
    },
    "pathloss": {
        "shadowing": "whether paths have any",
        "correlation_distance": "over which shadowing and being in sight change along the ground."
        " With none, each path has its own, and keeps it as its MT moves",
    },
    "layouts": {
        "spacing": "between neighbours; auto is as far as the area allows",
        "spots": "how many clusters there are, each around a random centre",
        "spread": "the deviation of sites about their centre",
    },
    "topologies": TABLE_KEYS
    | {
        "file": "a graph, a table of edges, or lines on a map",
        "columns": "which column is the source, target, capacity, delay, length, capacity_down,"
        " medium, buffer, loss or jitter, and in what unit",
        "cpu": "its node. By default that is the one called cpu, or else the one with most links",
        "links": "each like [ap0, cpu, 4 Mb/s, 100 us], or a mapping with from and to",
        "nodes": "the positions of switches, in metres",
        "range": "within which two nodes are linked. auto is 1.25 times the least that joins all",
        "fanout": "the APs on each switch",
        "trunk": "from each switch to the CPU. auto is the fanout times backhaul.capacity",
    },
}


def option_meaning(kind: str, plugin: str, option: str) -> str | None:
    meanings = _BY_KIND.get(kind, {})
    return meanings.get(f"{plugin}.{option}", meanings.get(option))
