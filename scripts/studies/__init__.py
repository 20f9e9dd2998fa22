"""The work behind the commands that run a fixed study."""
