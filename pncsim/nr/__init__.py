"""5G NR: the standard's arithmetic, the physical layer, the MAC and the network's processes."""
