"""The stages from samples to the index, each computed when first asked for and cached under all that it reads."""

from cpue_core.pipeline.fitting import Failure
from cpue_core.pipeline.run import Run

__all__ = ["Failure", "Run"]
