"""The paper's Algorithms 1 and 2, as state machines that exchange messages."""
