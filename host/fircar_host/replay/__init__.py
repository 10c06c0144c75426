"""From recorded files, through the engine, to solutions."""
