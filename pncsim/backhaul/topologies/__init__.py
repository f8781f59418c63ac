"""The shape of the backhaul."""
