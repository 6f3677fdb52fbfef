"""The JSON Schema of a study file, for editors."""

import json

from workbench.study.schema import StudyFile


def schema_text() -> str:
    return json.dumps(StudyFile.model_json_schema(), indent=1)
