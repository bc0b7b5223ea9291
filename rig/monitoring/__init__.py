"""Verifying the wearer while the EEG streams."""
