"""The protocols that come with eegrig. Each is written as a user's own script would be."""
