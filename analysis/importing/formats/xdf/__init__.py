"""XDF files."""
