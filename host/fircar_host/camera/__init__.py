"""Camera events: their positions on the track, and the photographs that belong to them."""
