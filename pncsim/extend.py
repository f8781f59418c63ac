"""What a plug-in's author needs. The names in `__all__` are public."""

from pncsim.base.plugins import register
from pncsim.coding.codes import BlockCode, Code
from pncsim.coding.gf2 import unit_rows
from pncsim.detection.demapping import row_llrs
from pncsim.mac.pairing.contract import Groups, Pairing
from pncsim.mac.policies.contract import AdmissionPolicy, Offer, Plan
from pncsim.mac.traffic import Traffic
from pncsim.radio.gains import Gains
from pncsim.radio.pathloss import PathLoss, Paths, State
from pncsim.strategies.contract import AtAp, AtCpu, Message, Recovery, Selection, Shape, Strategy
from pncsim.study.conformance import check_plugin

Watchful = AdmissionPolicy  # the name under which it was first released

__all__ = [
    "AdmissionPolicy",
    "AtAp",
    "AtCpu",
    "BlockCode",
    "Code",
    "Gains",
    "Groups",
    "Message",
    "Offer",
    "Pairing",
    "PathLoss",
    "Paths",
    "Plan",
    "Recovery",
    "Selection",
    "Shape",
    "State",
    "Strategy",
    "Traffic",
    "Watchful",
    "check_plugin",
    "register",
    "row_llrs",
    "unit_rows",
]
