"""FDSubband-v0: a 5G network whose stations choose how to duplex."""
