"""The counters and histograms that the processes report to."""
