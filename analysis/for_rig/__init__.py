"""All that `rig` may use of `analysis`, beside its public names. None of it is public."""
