"""The MT, AP and CPU processes on flat fading, and the parts that NR's share with them."""
