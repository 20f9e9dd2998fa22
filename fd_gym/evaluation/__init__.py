"""Scoring policies on the same drops, with statistics."""
