"""From a config to counts: sweeps, streams, stopping, the store and the statistics."""
