"""With this folder on PYTHONPATH, an office's processes read their clock from `.clock` in its home folder."""

import datetime as dt
import os
import sys
from importlib.machinery import PathFinder
from pathlib import Path
from zoneinfo import ZoneInfo


def _clock(settings):
    text = (Path(os.environ["PDPTW_HOME"]) / ".clock").read_text()
    return dt.datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(settings.timezone))


class _Finder:
    @staticmethod
    def find_spec(name, path, _target=None):
        if name != "flows.home.settings":
            return None
        spec = PathFinder.find_spec(name, path)
        execute = spec.loader.exec_module

        def execute_and_set(module):
            execute(module)
            night_s_date = module.Settings.night_s_date
            module.Settings.clock = _clock
            module.Settings.night_s_date = lambda settings, _due: night_s_date(settings, _clock(settings))

        spec.loader.exec_module = execute_and_set
        return spec


sys.meta_path.insert(0, _Finder)
