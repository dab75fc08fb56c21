"""One file for each family of signal sources."""
