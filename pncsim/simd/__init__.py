"""Compiled kernels and their vectors."""
