"""The sound card: its interface, and PortAudio behind it."""
