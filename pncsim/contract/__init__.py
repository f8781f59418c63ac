"""What a strategy is, what it may use, and how its parts are run."""
