"""From a recorded day to the numbers of a synthetic market. Importing this package loads numpy."""

from router.sources.fitting.fit import Fit, fit_day
from router.sources.fitting.study_text import HEADER, study_text

__all__ = ["HEADER", "Fit", "fit_day", "study_text"]
