"""The look of the report, for the calibrations' pages."""

from analysis.report.canvas import BLUE, GREY, TEMPLATES, as_svg, data_url, panels

__all__ = ["BLUE", "GREY", "TEMPLATES", "as_svg", "data_url", "panels"]
