"""The built-in executors."""

import workbench


@workbench.hookimpl
def workbench_executors() -> dict[str, str]:
    return {
        "dask": "workbench_executors.dask.executor:DaskExecutor",
        "local": "workbench_executors.local:LocalExecutor",
        "slurm": "workbench_executors.slurm.executor:SlurmExecutor",
    }
