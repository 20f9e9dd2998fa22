"""Plots that belong to no environment, and the parts that the environments' viewers share."""
