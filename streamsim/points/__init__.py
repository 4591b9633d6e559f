"""A point of a sweep: what it simulates, its key in the store, and the plan of its streams."""
