"""Measures of how irregular a signal is."""
