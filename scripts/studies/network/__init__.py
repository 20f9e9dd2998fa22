"""Studies of FDNetwork-v0: its leaderboard, its baselines' tuning, and when full duplex pays."""
