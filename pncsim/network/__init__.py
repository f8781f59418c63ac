"""The MT, AP and CPU processes, and the world that wires them."""
