"""From bytes to observations and ephemerides. `rtcm` and `ubx` hold a protocol each, and the rest is shared."""
