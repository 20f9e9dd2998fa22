"""The classical policies of FDSubband-v0."""
