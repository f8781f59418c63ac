"""The CPUs of an NR network, where the sites' messages end and are handed to their controllers."""

import math

from pncsim.backhaul.envelopes import Envelope
from pncsim.base.clock import Clock
from pncsim.network.messages import Instruction, Outward, RoundMessage
from pncsim.nr.mac.shared import Mac
from pncsim.nr.network.controller import Controller
from pncsim.nr.network.messages import (
    Data,
    IndicatedReport,
    Request,
    SiteGrants,
    SoundingReport,
    Stream,
    Symbol,
)
from pncsim.nr.network.tunnel import Tunnel


class NrCpu:
    def __init__(
        self, clock: Clock, mac: Mac, controllers: list[Controller], tunnel: Tunnel
    ) -> None:
        self._clock = clock
        self._mac = mac
        self._controllers = controllers
        self._tunnel = tunnel

    def put(self, message: Envelope) -> None:
        if isinstance(message, Data):
            self._tunnel.arrive(message)
        elif isinstance(message, IndicatedReport):
            self._controllers[message.about.group.cell].put(message)
        elif isinstance(message, Symbol):
            message.stream.missing -= self._clock.now <= message.deadline
            if not message.stream.missing:
                self._reassemble(message.stream)
        elif isinstance(message, Request):
            self._controllers[message.cell].ask(message.mt)
        elif isinstance(message, SoundingReport):
            self._controllers[message.cell].take_sounding(message.sounded)

    def _reassemble(self, stream: Stream) -> None:
        for grant, content in zip(stream.grants, stream.contents, strict=True):
            index = grant.group.cells.index(stream.cell)
            report = IndicatedReport(0, 0, math.inf, grant, 0, index, content, {})
            self._controllers[grant.group.cell].put(report)

    def lose(self, message: Envelope) -> None:
        """Whoever waits for it is told, though nobody acts before a real wait would be over."""
        match message:
            case Outward():
                pass  # the node that it was for has a wait of its own
            case RoundMessage(about=grant):
                number = message.number + isinstance(message, Instruction)  # which it asks for
                self._controllers[grant.group.cell].miss(grant, number, message.index)
            case SiteGrants():
                for grant in message.grants:
                    for index, cell in enumerate(grant.group.cells):
                        if self._mac.cells.site(cell) == message.site:
                            self._controllers[grant.group.cell].miss(grant, 0, index)
            case Data():
                self._tunnel.lose(message)
