"""Putting a strategy to work on a batch of groups, at either fidelity."""
