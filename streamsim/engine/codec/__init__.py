"""Encoding and decoding a user's own data: whole arrays, or one packet at a time."""

from streamsim.engine.codec.arrays import decode, encode

__all__ = ["decode", "encode"]
