"""Which code symbols form a packet, when it leaves, and what a slot is."""
