"""The playing-card paper's tables and figures."""
