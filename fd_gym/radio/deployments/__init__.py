"""3GPP's deployments: sectors, antennas, walls and clusters of users."""
