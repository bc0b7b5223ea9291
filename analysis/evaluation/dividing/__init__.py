"""Which EEG trains a verifier, and which tests it."""
