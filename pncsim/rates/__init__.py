"""Achievable rates and their limit, with Gaussian signals, to set beside the strategies."""
