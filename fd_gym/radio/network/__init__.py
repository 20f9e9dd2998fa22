"""The gains of a network of cells, and how they are drawn."""
