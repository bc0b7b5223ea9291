"""Sound levels: measuring them, predicting them, and keeping them within the limits."""
