"""Reading and writing channel, scenario and result files."""
