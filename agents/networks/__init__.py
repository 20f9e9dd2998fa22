"""The agents' networks. Each runs at any number of users."""
