"""Who sends what in each slot: buffers, pairing, reuse, link adaptation and backhaul policies."""
