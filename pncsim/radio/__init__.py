"""Path loss, fading, reception and demapping."""
