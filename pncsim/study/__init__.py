"""Link runs, sweeps, statistics and the results folder."""
