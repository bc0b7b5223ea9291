"""The papers' verifiers."""
