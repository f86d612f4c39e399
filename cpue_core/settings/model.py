"""The analysis file's tables about the models."""

from typing import Annotated, Literal, TypeAlias, get_args

from pydantic import BeforeValidator, Field

from cpue_core.base import limits
from cpue_core.settings.schema import Names, Settings, as_list

Configuration: TypeAlias = Literal[
    "delta-poisson", "delta-gamma", "delta-lognormal", "negative-binomial", "poisson", "design"
]
Weights: TypeAlias = Literal["equal", "observed", "samples"]
MODEL_CONFIGURATIONS: tuple[Configuration, ...] = get_args(Configuration)[:-1]


class Model(Settings):
    candidates: Names | None = None
    configurations: Annotated[tuple[Configuration, ...], BeforeValidator(as_list), Field(min_length=1)] = (
        MODEL_CONFIGURATIONS
    )
    use: Configuration | None = None
    choose: Literal["rmse", "adequate"] = "rmse"
    rule: Literal["deviance", "aic"] = "deviance"
    alpha: Annotated[float, Field(gt=0, le=1)] = 0.05
    min_reduction: float = 0.5
    min_aic: float = 2
    force: Names | None = None
    exclusive: tuple[tuple[str, ...], ...] = ()
    random: str | None = None
    cluster: Names = ()
    weights: Weights = "equal"
    lognormal_correction: bool = True
    draws: Annotated[int, Field(ge=100, le=limits.DRAWS)] = 10_000
    seed: Annotated[int, Field(ge=0)] = 1
