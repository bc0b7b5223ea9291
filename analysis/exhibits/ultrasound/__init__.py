"""The ultrasound paper's tables and figures."""
