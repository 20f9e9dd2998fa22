"""The paper's auction and the other classical policies. Only `policies` is public."""

from fd_baselines.catalogue import policies

__all__ = ["policies"]
