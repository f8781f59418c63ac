"""The SimPy world: terminals, access points, the backhaul and the CPU."""
