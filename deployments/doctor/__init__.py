"""`pdptw doctor`: whether this computer and an office are in order."""

import flows  # noqa: F401  It switches telemetry off.
