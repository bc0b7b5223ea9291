"""The amplifiers that BrainFlow drives."""
