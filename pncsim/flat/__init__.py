"""The physical layer on flat fading, from blocks to what the APs hear. It knows nothing of time."""
