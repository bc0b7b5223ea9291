"""From a journal to a run of the study."""
