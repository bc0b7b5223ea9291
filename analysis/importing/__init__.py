"""Importing recordings that other programs made into a study."""
