"""Doubled devices made into one stream, and the second channel."""
