"""The process that serves the page. It reads the study, and writes nothing."""
