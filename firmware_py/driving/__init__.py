"""Automatic driving, under protection's veto. Positions grow in the direction of travel."""
