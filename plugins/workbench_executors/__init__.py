"""The built-in executors."""

import workbench


@workbench.hookimpl
def workbench_executors() -> dict[str, str]:
    return {"local": "workbench_executors.local:LocalExecutor"}
