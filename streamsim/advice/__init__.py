"""Choosing a code for a link and a goal."""
