"""What a plug-in's author needs. The names in `__all__` are public."""

from pncsim.coding.codes import BlockCode, Code
from pncsim.coding.gf2 import unit_rows
from pncsim.network.pairing.contract import Groups, Pairing
from pncsim.network.policies.contract import Offer, Plan, Watchful
from pncsim.network.traffic import Traffic
from pncsim.plugins import register
from pncsim.radio.demapping import row_llrs
from pncsim.radio.gains import Gains
from pncsim.radio.pathloss import PathLoss, Paths, State
from pncsim.strategies.contract import AtAp, AtCpu, Message, Recovery, Selection, Shape, Strategy
from pncsim.study.conformance import check_plugin

__all__ = [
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
