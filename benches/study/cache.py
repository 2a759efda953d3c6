"""Finished runs on disk: a folder for each method, and in it a file for each setting."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

from ..competitors import calibration
from .design import Setting
from .methods import METHODS, Record


@dataclass(frozen=True)
class Cache:
    folder: Path

    def read(self, method: str, setting: Setting) -> list[Record]:
        """The records of runs 0, 1, ..., unless they were made with another threshold."""
        path = self._path(method, setting)
        if not path.exists():
            return []
        stored = json.loads(path.read_text())
        return stored["runs"] if stored["threshold"] == self.threshold(method, setting) else []

    def write(self, method: str, setting: Setting, records: list[Record]) -> None:
        path = self._path(method, setting)
        path.parent.mkdir(parents=True, exist_ok=True)
        # Renamed into place, so that an interrupt never leaves half a file.
        partial = path.with_suffix(".partial")
        stored = {"threshold": self.threshold(method, setting), "runs": records}
        partial.write_text(json.dumps(stored))
        partial.replace(path)

    def forget(self, method: str, setting: Setting) -> None:
        self._path(method, setting).unlink(missing_ok=True)

    def threshold(self, method: str, setting: Setting) -> float | None:
        """The calibrated threshold, if the method takes one and its calibration has run."""
        name = METHODS[method].calibrates
        records = self.read(f"{name}-critical", noise_for(setting)) if name else []
        if not name or not records:
            return None
        return calibration.calibrated(name, [record["critical"] for record in records])

    def _path(self, method: str, setting: Setting) -> Path:
        return self.folder / method / f"{setting.key}.json"


def noise_for(setting: Setting) -> Setting:
    """The normal noise of the same shape, on which thresholds are calibrated."""
    return replace(setting, scenario="calibration", distribution="normal", n_changes=0, block=0)
