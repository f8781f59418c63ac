"""Build and run ns3_uplink.cc, against Debian's libns3-dev."""

import os
import subprocess
import sys
from pathlib import Path

from serving import Work, serve

_MODULES = ("lte", "core", "network", "mobility", "propagation")


def prepare(seconds: float) -> Work:
    source, program = Path(__file__).with_suffix(".cc"), Path(sys.argv[1]) / "ns3_uplink"
    flags = ["-O2", "-std=c++17", "-o", program, *(f"-lns3-{each}" for each in _MODULES)]
    subprocess.run([os.environ.get("CXX", "c++"), source, *flags], check=True)

    def work() -> dict[str, int]:
        blocks, bits = map(int, subprocess.check_output([program, str(seconds)]).split())
        return {"blocks": blocks, "bits": bits}

    return work


if __name__ == "__main__":
    serve(prepare)
