"""Windows, proofs, the search for a small field, and the ideal code's exact law."""
