"""What the edits of water and road networks have in common."""

from pydantic import BaseModel, ConfigDict


class Edit(BaseModel):
    """One change to a network."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
