"""The fd-gym commands, one file each. Only the command line is public."""
