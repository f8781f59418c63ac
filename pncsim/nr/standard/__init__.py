"""The arithmetic of the 5G NR standards, as pure functions."""
