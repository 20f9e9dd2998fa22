"""Scalar maths that the compiled loops of other modules inline."""
