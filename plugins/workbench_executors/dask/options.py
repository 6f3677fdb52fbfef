"""What a study can ask of Dask."""

from __future__ import annotations

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

import workbench


class Queue(BaseModel):
    """A dask-jobqueue cluster. Every other key is an argument of its class, such as `queue`."""

    model_config = ConfigDict(extra="allow", frozen=True)

    use: Literal["pbs", "lsf", "sge", "slurm"]
    memory: str = Field(description="For each job, such as 8GB.")

    @model_validator(mode="after")
    def _leaves_the_size_to_the_study(self) -> Self:
        for key, own in (("cores", "cores"), ("processes", "workers"), ("n_workers", "workers")):
            if key in self.arguments:
                raise ValueError(f"leave out '{key}', and set execution.{own}")
        return self

    @property
    def arguments(self) -> dict[str, Any]:
        return self.model_dump(exclude={"use"})


class DaskOptions(workbench.Executor.Options):
    address: str | None = Field(None, description="Of a running scheduler: tcp://HOST:8786.")
    cluster: Queue | None = Field(
        None, description="A dask-jobqueue cluster to start, such as {use: pbs, memory: 8GB}."
    )
    send: list[str] = Field(
        [], description="Files or folders that a run reads and that the simulator does not name."
    )
    fetch_mb: float = Field(
        100.0, ge=1, description="The most megabytes to bring back from a run on another disk."
    )

    @model_validator(mode="after")
    def _names_one_cluster(self) -> Self:
        if self.address and self.cluster:
            raise ValueError("give 'address' or 'cluster', not both")
        return self
