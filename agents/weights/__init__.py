"""The shipped agents, one file for each training seed."""
