"""One file for each family of switch controllers."""
