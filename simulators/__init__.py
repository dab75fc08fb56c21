"""Flow graphs, the simulated analyser, and servers that stand in for instruments."""
