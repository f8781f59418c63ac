"""The uplink shared channel of 5G NR, from blocks to verdicts. It knows nothing of time."""
