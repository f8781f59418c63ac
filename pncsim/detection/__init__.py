"""From an AP's samples to bits: demapping, decoding rows, and drawing errors in their place."""
