"""Tables, statistics, and the results folder."""
