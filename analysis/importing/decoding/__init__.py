"""Making EEG and events of the signals that a file stores, whatever its format."""
