"""Positions in their frames: ECEF, geodetic, local, and on a map grid."""
