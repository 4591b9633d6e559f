"""A channel that is fitted to a loss log."""
