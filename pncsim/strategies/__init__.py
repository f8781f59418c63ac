"""The contract between APs and the CPU, then one file a strategy."""
