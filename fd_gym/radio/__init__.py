"""The physics: drops of cells and networks, the pair table, allocations and their scores."""
