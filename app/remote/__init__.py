"""Remote control: a session as a SCPI instrument on a socket, with a Keysight ENA's commands."""
