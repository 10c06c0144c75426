"""All that the host's tools may use of the core. A board has none of this: each door loads everything behind it."""
