"""The display: its interface, and the PsychoPy window behind it."""
