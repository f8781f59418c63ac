"""What a plug-in's author needs. The names in `__all__` are public."""

from pncsim.backhaul.media.access import Access
from pncsim.backhaul.media.contract import Medium, Pool, SharedMedium
from pncsim.backhaul.media.ports import Port, Ports, Span
from pncsim.backhaul.topologies.contract import Topology, add_link, add_switch
from pncsim.base.plugins import register
from pncsim.base.units import BitsPerSecond, Bytes, Decibels, Metres, Seconds, Share
from pncsim.coding.codes import BlockCode, Code
from pncsim.coding.gf2 import unit_rows
from pncsim.contract.heard import Decoder, Equalised, Heard
from pncsim.contract.needs import Needs
from pncsim.contract.receiver import CpuSide, Duty, NodeSide, Receiver, Task
from pncsim.contract.strategy import AtAp, AtCpu, Message, Recovery, Selection, Shape, Strategy
from pncsim.detection.demapping import row_llrs
from pncsim.mac.pairing.contract import Groups, Pairing
from pncsim.mac.policies.contract import AdmissionPolicy, Offer, Plan
from pncsim.mac.priorities import Scheduler, Waiting
from pncsim.mac.traffic import Traffic
from pncsim.radio.gains import Gains
from pncsim.radio.mobility import Mobility
from pncsim.radio.pathloss import PathLoss, Paths, State
from pncsim.scenario.layouts import Layout
from pncsim.study.checking.conformance import check_plugin

Watchful = AdmissionPolicy  # the name under which it was first released

__all__ = [
    "Access",
    "AdmissionPolicy",
    "AtAp",
    "AtCpu",
    "BitsPerSecond",
    "BlockCode",
    "Bytes",
    "Code",
    "CpuSide",
    "Decibels",
    "Decoder",
    "Duty",
    "Equalised",
    "Gains",
    "Groups",
    "Heard",
    "Layout",
    "Medium",
    "Message",
    "Metres",
    "Mobility",
    "Needs",
    "NodeSide",
    "Offer",
    "Pairing",
    "PathLoss",
    "Paths",
    "Plan",
    "Pool",
    "Port",
    "Ports",
    "Receiver",
    "Recovery",
    "Scheduler",
    "Seconds",
    "Selection",
    "Shape",
    "Share",
    "SharedMedium",
    "Span",
    "State",
    "Strategy",
    "Task",
    "Topology",
    "Traffic",
    "Waiting",
    "Watchful",
    "add_link",
    "add_switch",
    "check_plugin",
    "register",
    "row_llrs",
    "unit_rows",
]
