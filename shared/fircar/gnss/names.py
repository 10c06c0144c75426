"""The systems as people call them. A board loads this only when it has a fault to tell."""

from fircar.gnss.signals import SYSTEMS

SYSTEM_NAMES = dict(zip(SYSTEMS, ("GPS", "Galileo", "BeiDou", "QZSS", "GLONASS")))
