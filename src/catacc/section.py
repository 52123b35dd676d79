"""The base of each section of the settings file."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

Horizons = Annotated[
    tuple[Annotated[float, Field(ge=0, le=24 * 90)], ...],
    AfterValidator(lambda hours: tuple(sorted(set(hours)))),
]


class Section(BaseModel):
    """Settings that cannot be changed once made, and that refuse a name they do not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
