"""Simulated instruments that speak the real ones' protocols, on sockets and serial ports."""
