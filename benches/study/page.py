"""Fill in the page's template and draw its figures."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path
from string import Template

from . import figures, tables
from .claims import verdicts
from .design import FIRST_VARIANCES, SECOND_VARIANCES
from .results import MARGIN, Results, where

_FULL_ONLY = re.compile(r"<!-- full -->\n(.*?)<!-- end -->\n", re.DOTALL)


def write(results: Results, folder: Path, cache_folder: Path) -> Path:
    """Write the manual's page in `folder`, and the one with every table beside the cache."""
    design = results.design
    judged = verdicts(results)
    template = Template(Path(__file__).with_name("template.md").read_text(encoding="utf-8"))
    text = template.substitute(
        n_rows=f"{design.sizes[0]:,}",
        sizes=" / ".join(f"{size:,}" for size in design.sizes),
        dimensions=" / ".join(map(str, design.dimensions)),
        changes=" / ".join(map(str, design.changes)),
        first_variances=", ".join(map(str, FIRST_VARIANCES)),
        second_variances=", ".join(map(str, SECOND_VARIANCES)),
        margin=f"{MARGIN:.0%}",
        calibration_runs=design.calibration_runs,
        c1_runs=where(results.sweeps, method="c1-sweep")["run"].max() + 1,
        rank_runs=results.ranks["run"].max() + 1,
        rank_rows=f"{design.sizes[-1]:,}",
        sparse_runs=tables.runs(where(results.scores, scenario="sparse")),
        minutes=f"{results.seconds / 60:.0f}",
        machine=_machine(),
        versions=", ".join(f"{p} {version(p)}" for p in ("ruptures", "skchange", "changeforest")),
        n_reproduced=sum(claim.reproduced for claim, _ in judged),
        n_claims=len(judged),
        every_method=tables.by_distribution(results.first),
        typical_columns=design.typical[0],
        typical_changes=design.typical[1],
        wbs_depths=tables.wbs_depths(results),
        competitor_wins=tables.competitor_wins(results, pooled=True),
        wins_by_size=tables.competitor_wins(results, pooled=False),
        faster=tables.faster_competitors(results),
        false_alarms=tables.false_alarms(results),
        by_length=tables.by_length(results),
        wide=tables.wide(results),
        claims=tables.paper_claims(judged),
        failed_claims=tables.paper_claims([own for own in judged if not own[0].reproduced]),
    )
    figures.draw(results, folder / "figures")
    path = folder / "study.md"
    path.write_text(_FULL_ONLY.sub("", text), encoding="utf-8")
    pictures = Path(os.path.relpath(folder / "figures", cache_folder)).as_posix()
    full = _FULL_ONLY.sub(r"\1", text).replace("](figures/", f"]({pictures}/")
    (cache_folder / "full.md").write_text(full, encoding="utf-8")
    return path


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores"
