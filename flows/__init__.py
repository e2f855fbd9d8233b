"""The Prefect flows. They are thin: tasks, retries and artifacts around `pdptw_core`."""

import os

__all__: list[str] = []

# Prefect reads these when it is imported. Nothing calls out unless the operator says so.
for _name, _value in {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_SERVER_API_HOST": "127.0.0.1",
}.items():
    os.environ.setdefault(_name, _value)
