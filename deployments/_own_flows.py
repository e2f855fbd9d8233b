"""`flows` is a common name for a folder, and one in the user's working folder must not be taken for ours."""

from __future__ import annotations

import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path


def import_own_flows() -> None:
    """Import the package that is installed beside this one, whatever comes first on the path."""
    spec = spec_from_file_location("flows", Path(__file__).parents[1] / "flows" / "__init__.py")
    if "flows" not in sys.modules and spec and spec.loader:
        sys.modules["flows"] = module = module_from_spec(spec)
        spec.loader.exec_module(module)
