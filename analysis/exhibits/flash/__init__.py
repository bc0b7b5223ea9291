"""The invisible-flash paper's tables and figures."""
