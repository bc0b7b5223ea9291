"""Changes that a user makes to a run after it is stored: exclusions, notes and new labels."""
