"""What the commands share: flags, policy names, progress and error reports."""
