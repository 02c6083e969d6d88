"""What a user can choose about a job."""

from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator


class Settings(BaseModel):
    """How to solve a problem. With neither a time limit nor an effort, the effort is 1."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    time_limit: float | None = Field(default=None, gt=0)
    """Seconds from the job's start to its end."""
    effort: float | None = Field(default=None, gt=0)
    """A count of work. The same problem, effort and seed always give the same routes."""
    seed: int = Field(default=0, ge=0, lt=2**63)
    method: str = "auto"
    parameters: dict[str, Any] = Field(default_factory=dict)
    """Changes to the method's own settings, by name, as `--set` makes them. Submission checks them."""

    @field_validator("parameters")
    @classmethod
    def _without_numpy_scalars(cls, parameters: dict[str, Any]) -> dict[str, Any]:
        """JSON cannot hold them, and a loop over an array of values gives them."""
        return {
            name: value.tolist() if isinstance(value, np.generic | np.ndarray) else value
            for name, value in parameters.items()
        }

    @model_validator(mode="after")
    def _one_stopping_rule(self) -> Self:
        if self.time_limit is not None and self.effort is not None:
            raise ValueError("give a time limit or an effort, not both")
        return self
