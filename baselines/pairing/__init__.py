"""Classical policies for FDCell-v0."""
