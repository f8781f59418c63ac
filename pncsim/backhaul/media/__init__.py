"""What decides when a link may send, and how fast."""
