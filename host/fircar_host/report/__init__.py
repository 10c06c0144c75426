"""A result as one page that opens offline."""

from fircar_host.report.causes import likely_causes
from fircar_host.report.survey import Survey
from fircar_host.report.survey_page import write_report

__all__ = ["Survey", "likely_causes", "write_report"]
