"""What link adaptation learns from a try: only the SINRs and CRCs that reached its scheduler."""

from pncsim.nr.mac.harq import Grant
from pncsim.nr.mac.shared import Mac
from pncsim.nr.standard.power import power_share


def adapt(mac: Mac, grant: Grant) -> None:
    """A CRC teaches nothing if a message that could be to blame is missing."""
    amc = mac.amc
    group = grant.group
    size = len(grant.processes)
    assert group.reception
    assert grant.received
    for process in grant.processes:
        member = group.processes.index(process)
        form = process.format
        sinr = grant.received.sinr(member)
        if sinr is not None and group.cell in grant.heard_from:  # which hears it best
            power = power_share(form.mcs.qm, grant.first_prb, form.prbs, amc.carrier_prbs)
            sinr_db = amc.measure(process.mt, size, form.prbs / power, sinr)
            if mac.soundings:
                mac.soundings[group.cell].note_block(process.mt, size, sinr_db)
        if not (grant.attempt or grant.is_cut_short):
            top = amc.tops[mac.needs.most_bits(size, mac.has_levels)]
            amc.learn(process.mt, size, member in group.reception.passed, form.mcs == top)
