"""GF(2), constellations, the CRC and channel codes."""
