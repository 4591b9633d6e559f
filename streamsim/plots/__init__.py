"""Figures, on a caller's Axes or in files."""
