"""The air interface: its contract, and the one that sends groups on flat channels."""
