"""Measures of how irregular a signal is. Each takes any number of signals, with time last."""
