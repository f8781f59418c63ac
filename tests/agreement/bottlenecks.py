"""Small networks, drawn from a seed, each with a bottleneck of some kind, or two, or none."""

import random

from tests.agreement.networks import PATHS, POLICIES, STREAMED, name_of, network

TWISTS = (
    *("none", "narrow", "narrow", "one narrow link", "long", "slow decoders", "failure"),
    *("small buffers", "faint"),
)


def bottlenecked(seed):
    draw, path = random.Random(f"bottleneck {seed}"), PATHS[seed % len(PATHS)]
    content, is_nr = network(path, seed // len(PATHS)), path == "nr"
    is_streamed = name_of(content["strategies"][0]) in STREAMED
    content |= {"duration": "80 ms", "warmup": "20 ms", "replications": 3}
    backhaul, aps = content["backhaul"], content["aps"]
    narrow_bps = backhaul["capacity"] * draw.choice([0.25, 0.5, 1]) / (4 if is_streamed else 1)
    backhaul |= {"capacity": 1e10 if is_nr else 2e8, "buffer": "1 MB" if is_nr else "32 kB"}
    backhaul["policy"] = draw.choice(POLICIES)
    if draw.random() < 0.7:
        rate = draw.choice([0.1, 0.3, 1]) * (12e6 if is_nr else 3e6) / content["mts"]["count"]
        deadline = draw.choice([0.01, 0.02, None])
        content["mts"]["traffic"] = {"rate": rate, "size": draw.choice([40, 200])}
        content["mts"]["traffic"] |= {"deadline": deadline} if deadline else {}
    for twist in draw.sample(TWISTS, draw.choice([1, 1, 2])):
        if twist == "narrow":
            backhaul["capacity"] = narrow_bps
        elif twist == "one narrow link":
            backhaul["topology"] = {"use": "tree", "fanout": 8, "trunk": narrow_bps}
        elif twist == "long":
            backhaul["delay"] = draw.choice([3e-4, 1e-3, 3e-3])
        elif twist == "slow decoders":
            draw.choice([aps, content.setdefault("cpu", {})])["decoding_time"] = 1e-3
        elif twist == "failure":
            ap = draw.choice(["ap0", "all"])
            content["failures"] = [{"ap": ap, "at": 0.03, "until": draw.choice([0.04, 0.07])}]
        elif twist == "small buffers":
            backhaul["buffer"] = "4 kB" if is_nr else "300 B"
        elif twist == "faint":
            content["mts"]["power"] = draw.choice(["-10 dBm", "-25 dBm"])
    return content
