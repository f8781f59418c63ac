"""Searching for the capacity, or any other limit, at which a network meets its targets."""
