"""Results in words, for the terminal."""

from analysis.report.wording import one_line, reference_in_words

__all__ = ["one_line", "reference_in_words"]
