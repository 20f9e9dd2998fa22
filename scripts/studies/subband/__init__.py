"""Studies of FDSubband-v0."""
