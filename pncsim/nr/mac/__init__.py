"""The MAC of 5G NR: cells, PRB scheduling, link adaptation and HARQ."""
