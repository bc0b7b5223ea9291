"""EEG in memory: its events, its filters, and where its electrodes lie."""
