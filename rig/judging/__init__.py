"""The verdict on a run: each aspect is confirmed, failed or not checked."""
