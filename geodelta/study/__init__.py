"""Many stocks on many workers: from survey files to a meta-analysis and its report."""

from geodelta.study.result import Study
from geodelta.study.run import run_study

__all__ = ["Study", "run_study"]
