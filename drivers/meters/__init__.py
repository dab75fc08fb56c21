"""One file for each family of power meters."""
