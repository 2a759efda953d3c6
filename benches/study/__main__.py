"""Run the simulation study and write its page."""

import argparse
import shutil
import time
from pathlib import Path

from . import plan, runner
from .cache import Cache, noise_for
from .design import QUICK, SCENARIOS, Design
from .methods import METHODS

_ROOT = Path(__file__).parents[2]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benches.study", description=__doc__, epilog=f"methods: {' '.join(METHODS)}"
    )
    add = parser.add_argument
    names = {"nargs": "+", "choices": list(METHODS), "metavar": "METHOD", "default": []}
    add("--only", **names, help="run just these methods, and write no page")
    add("--scenarios", nargs="+", choices=SCENARIOS, default=[], help="the same, for scenarios")
    add("--redo", **names, help="first forget these methods' results")
    add("--quick", action="store_true", help="a tiny study from scratch, in build/study-quick")
    add("--report", action="store_true", help="write the page from the cache, and run nothing")
    add("--workers", type=int, default=2, help="processes, of one thread each (default 2)")
    return parser


def select(tasks: list[plan.Task], methods: list[str], scenarios: list[str]) -> list[plan.Task]:
    """The tasks asked for, where an empty list means all, and the calibrations that they need."""
    chosen = {
        (task.method, task.setting)
        for task in tasks
        if task.method in (methods or METHODS) and task.setting.scenario in (scenarios or SCENARIOS)
    }
    chosen |= {
        (f"{name}-critical", noise_for(setting))
        for method, setting in chosen
        if (name := METHODS[method].calibrates)
    }
    return [task for task in tasks if (task.method, task.setting) in chosen]


def main() -> None:
    parser = _parser()
    options = parser.parse_args()
    partial = options.only or options.scenarios
    if options.report and (partial or options.redo):
        parser.error("--report runs nothing, so it takes no --only, --scenarios or --redo")
    if options.workers < 1:
        parser.error("--workers must be at least 1")
    design = QUICK if options.quick else Design()
    cache = Cache(_ROOT / "build" / ("study-quick" if options.quick else "study"))
    tasks = select(plan.tasks(design), options.only, options.scenarios)
    if not tasks:
        parser.error("those methods do not run on those scenarios")

    if not options.report:
        if options.quick:
            shutil.rmtree(cache.folder, ignore_errors=True)
        for task in tasks:
            if task.method in options.redo:
                cache.forget(task.method, task.setting)
        n_runs, start = sum(runner.missing(tasks, cache).values()), time.perf_counter()
        runner.run(tasks, cache, options.workers)
        print(f"{n_runs:,} new runs in {time.perf_counter() - start:.1f} s of wall time")
    if partial:
        return
    if missing := runner.missing(tasks, cache):
        parser.error(f"the cache lacks {sum(missing.values()):,} runs; run without --report")
    # Imported late because every worker imports this module, and needs no plotting.
    from . import page, results

    folder = cache.folder if options.quick else _ROOT / "docs"
    path = page.write(results.load(design, tasks, cache), folder, cache.folder)
    print(f"wrote {path.relative_to(_ROOT)}")


if __name__ == "__main__":
    main()
