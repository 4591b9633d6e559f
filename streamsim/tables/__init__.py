"""Counts and predictions as tables, with their intervals and the words that name a row."""
