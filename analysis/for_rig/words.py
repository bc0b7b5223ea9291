"""Results in words, for the terminal."""

from analysis.progress import COMPILING
from analysis.report.wording import one_line, reference_in_words

__all__ = ["COMPILING", "one_line", "reference_in_words"]
