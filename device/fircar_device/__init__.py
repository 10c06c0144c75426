"""The program that runs on the board."""

import sys

if sys.platform == "rp2" and "RP2040" in sys.implementation._machine:  # first, since it serves only later imports
    from fircar_device.in_place import move  # noqa: F401
