"""What happens in a slot: the carrier, the air and the packets."""
