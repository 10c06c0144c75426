"""What a phone sees of the rover. Each part is loaded only when the configuration asks for it."""
