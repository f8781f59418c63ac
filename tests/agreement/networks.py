"""Small networks, drawn from a seed, on each of the four paths through the simulator."""

import random

import pytest

from tests.effort import IS_LONG

PATHS = ("disjoint", "superposed", "whole", "nr")
POLICIES = ["drop", "postpone", "adapt", "switch"]

STREAMED = ("split-7.2x", "split-ulpi", "split-7.3")
RELAYED = {"use": "pnc-successive", "cooperative": True}
ON_GROUPS = ["bmas", "r-bmas", "pnc", "decode-forward", "denoise-forward", "comp-llr", "comp-iq"]
STRATEGIES = {
    "disjoint": [*ON_GROUPS, "pnc-successive", "decode-successive", RELAYED],
    "superposed": ON_GROUPS,
    "whole": [
        *("local-mmse", "pnc-successive", "decode-successive", "decode-compress", RELAYED),
        {"use": "lsfd", "bits": 3},
        {"use": "central-mmse", "bits": 4, "cancel": True},
    ],
    "nr": [
        *("split-7.2x", "split-ulpi", "split-7.3", "split-6", "split-2", "pnc-successive"),
        {"use": "split-7.2x", "aps": 2},
        {"use": "split-6", "aps": 2},
    ],
}


def cases(count):
    """So many seeds on every path. A short run takes a third of them."""
    seeds = range(count if IS_LONG else -(-count // 3))
    return pytest.mark.parametrize(("path", "seed"), [(p, s) for p in PATHS for s in seeds])


def name_of(strategy):
    return strategy if isinstance(strategy, str) else strategy["use"]


def network(path, seed):
    """With full buffers, and links that are narrow for some strategies and ample for others."""
    pick = random.Random(f"{path} {seed}").choice
    strategy = STRATEGIES[path][seed % len(STRATEGIES[path])]
    content = {
        "seed": seed,
        "duration": "160 ms",
        "warmup": "60 ms",
        "area": [100, 100],
        "aps": {"count": pick([2, 3, 4]), "antennas": pick([1, 2])},
        "mts": {"count": pick([3, 6, 12]), "traffic": "full-buffer"},
        "strategies": [strategy],
        "scheduler": pick(["round-robin", "proportional-fair"]),
        "backhaul": {
            "topology": pick(["star", "chain", "ring", {"use": "tree", "fanout": 2}]),
            "delay": pick([20e-6, 50e-6]),
            "discipline": pick(["priority", "fifo", "drr"]),
            "policy": pick(POLICIES),
        },
    }
    (_on_nr if path == "nr" else _on_flat_fading)(content, path, pick)
    return content


def hurried(path, seed):
    """The same with deadlines and more traffic than narrow links carry, and some links longer."""
    content, pick = network(path, seed), random.Random(f"hurried {path} {seed}").choice
    rate = (12e6 if path == "nr" else 4e6) / content["mts"]["count"]
    size, deadline = pick([40, 200, 1400] if path == "nr" else [40, 200]), pick([0.02, 0.04])
    content["mts"]["traffic"] = {"rate": rate, "size": size, "deadline": deadline}
    content["backhaul"]["buffer"] = pick(["4 kB", "30 kB"])
    if name_of(content["strategies"][0]) not in STREAMED:
        content["backhaul"]["delay"] = pick([50e-6, 500e-6])
    return content


def flapping(path, seed):
    """Briefly and under a policy, with APs that keep failing while grants are outstanding."""
    content, draw = hurried(path, seed), random.Random(seed)
    content |= {"duration": "50 ms", "warmup": "10 ms", "failures": []}
    content["backhaul"]["policy"] = draw.choice(POLICIES[1:])
    content["backhaul"]["detection"] = draw.choice([0, 1e-4, 1e-3])
    for start in range(5, 45, 2):
        at = (start + draw.random()) * 1e-3
        ap = f"ap{draw.randrange(content['aps']['count'])}"
        content["failures"].append({"ap": ap, "at": at, "until": at + 0.9e-3})
    return content


def _on_flat_fading(content, path, pick):
    radio = content["radio"] = {"pathloss": "cell-free", "channels": pick([1, 2])}
    content["backhaul"] |= {"capacity": pick([1e6, 2e6, 6e6]), "buffer": pick(["4 kB", "16 kB"])}
    if path == "disjoint":
        content["pairing"] = pick(["similar-strength", "matching", "random"])
        radio["mapping"] = pick(["reactive", "reactive", "proactive"])
        content["mts"]["mobility"] = "in-place" if radio["mapping"] == "proactive" else None
        return
    radio["pilots"] = {"use": "shared", "sequences": 16}
    crowded = {"use": "user-centric", "load": pick([0.5, 1, "adaptive"])}
    content["pairing"] = crowded if path == "whole" else pick([crowded, "similar-strength"])


def _on_nr(content, path, pick):
    is_streamed = name_of(content["strategies"][0]) in STREAMED
    nr = {"bandwidth": "5 MHz", "tdd": pick(["none", "DSUUU"]), "layers": pick([1, 2])}
    content |= {"duration": "300 ms", "warmup": "100 ms", "area": [200, 200]}
    content["radio"] = {"nr": nr, "fidelity": "fast"}
    content["backhaul"] |= {
        "capacity": pick([100e6, 200e6, 1e9] if is_streamed else [5e6, 10e6, 100e6]),
        "buffer": pick(["30 kB", "1 MB"]),
    }
