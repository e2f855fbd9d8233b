"""From a plan to the workbook, the report and plan.json, and back. The public names are in `pdptw_core`."""
