"""Packets through a line of ports and wires, in ns.py."""

import numpy as np
import simpy
from ns.packet.packet import Packet
from ns.port.port import Port
from ns.port.wire import Wire
from serving import Work, serve


class Sink:
    def __init__(self, env: simpy.Environment) -> None:
        self.env, self.arrivals = env, list[float]()

    def put(self, packet: Packet) -> None:
        self.arrivals.append(self.env.now)


def prepare(
    gaps_s: np.ndarray, sizes: np.ndarray, rates_bps: np.ndarray, delay_s: float, buffer: int
) -> Work:
    def work() -> dict[str, list[float]]:
        env = simpy.Environment()
        first = sink = Sink(env)
        for rate in rates_bps.tolist()[::-1]:
            # A port refuses the packet that would bring it to its limit.
            port, wire = Port(env, rate, buffer + 1, limit_bytes=True), Wire(env, lambda: delay_s)
            port.out, wire.out, first = wire, first, port

        def source():
            for number, (gap, size) in enumerate(zip(gaps_s.tolist(), sizes.tolist(), strict=True)):
                yield env.timeout(gap)
                first.put(Packet(env.now, size, number))

        env.process(source())
        env.run()
        return {"arrivals_s": sink.arrivals}

    return work


if __name__ == "__main__":
    serve(prepare)
