"""The analysis file's [export] table: what is handed over, and in which form."""

from typing import Annotated, Literal

from pydantic import Field

from cpue_core.settings.schema import Settings


class Export(Settings):
    fleet: Annotated[int, Field(ge=1)] = 1
    month: Annotated[float, Field(ge=1, lt=13)] = 7
    cv: Literal["reports", "robust"] = "reports"
    scale: Literal["absolute", "mean"] = "absolute"
