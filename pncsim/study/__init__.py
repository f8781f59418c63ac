"""Runs, the executors that share them out, and planning."""
