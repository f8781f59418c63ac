"""Distances, fade states, catalogues and the choice of rows."""
