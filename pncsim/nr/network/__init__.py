"""The processes of a 5G NR network."""
