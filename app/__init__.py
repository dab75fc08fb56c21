"""The command line, the window, and the wiring of a bench file to its instruments."""
