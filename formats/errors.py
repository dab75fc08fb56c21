"""The error for bad input."""


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the cure."""
