"""What the CPU does about a backhaul that is too small."""
