"""Finds the templates and projects that come with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# A wheel has both folders inside the package; a checkout has them beside it.
_ROOT = _PACKAGE if (_PACKAGE / "projects").is_dir() else _PACKAGE.parent

TEMPLATES = _ROOT / "templates"
PROJECTS = _ROOT / "projects"
