"""A bit-true uplink joined to a queued backhaul."""
