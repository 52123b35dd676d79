"""The base of each section of the settings file."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Settings that cannot be changed once made, and that refuse a name they do not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
