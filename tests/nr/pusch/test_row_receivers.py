"""Cells that decode rows, when not all of them have heard the slot."""

from tests.pusch.test_slots import slot

from pncsim.nr.pusch.bit_true import BitSlot
from pncsim.nr.pusch.receivers import Try
from pncsim.nr.pusch.row_receivers import Successive


def test_a_cell_that_missed_the_slot_decodes_nothing_from_the_rows_relayed_to_it():
    on_air = slot(BitSlot, [[1000, 1000], [0.01, 1000]], cells=[0, 0])
    blocks, attempt = [each.block for each in on_air.sendings], Try(on_air, {0: 0, 1: 1})
    receiver = Successive(blocks, [0, 1], combines=True, tries=1, pulls=False, relays=1)
    receiver.take(attempt, 0, first := receiver.at_cell(attempt, 0, None))
    relayed = receiver.answers(attempt, {0: first})[1]
    assert (receiver.passed, list(relayed.content.words)) == ({0: True}, [0b10])
    note = receiver.at_cell(attempt, 1, relayed)
    assert (note.payload_bits, note.decodings) == (0, 0)
