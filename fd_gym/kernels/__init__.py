"""Compiled mathematics: the SINR, power control, the pair solver and random streams."""
