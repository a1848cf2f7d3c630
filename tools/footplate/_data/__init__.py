"""A recording as columns and as exported files, and the scoring of positions."""
