"""What Wine lacks of Windows."""

import ctypes
import sys

UNDER_WINE = sys.platform == "win32" and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version")


def wine_lacks(library):
    if UNDER_WINE:
        try:
            ctypes.WinDLL(library)
        except OSError:
            return True
    return False
