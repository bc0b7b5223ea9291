"""The operator's page. This process owns the rig, and `server/` runs in another."""
