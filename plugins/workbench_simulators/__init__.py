"""The built-in simulators, and the readers of result files."""

import workbench


@workbench.hookimpl
def workbench_simulators() -> dict[str, str]:
    return {
        "python": "workbench_simulators.python:PythonSimulator",
        "template": "workbench_simulators.template:TemplateSimulator",
    }


@workbench.hookimpl
def workbench_readers() -> dict[str, str]:
    return {
        "json": "workbench_simulators.readers:JsonReader",
        "key-value": "workbench_simulators.readers:KeyValueReader",
        "table": "workbench_simulators.readers:TableReader",
    }
