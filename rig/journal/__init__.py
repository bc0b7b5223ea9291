"""The append-only file to which a run is written while it is performed."""
