"""Install the wheel, the sdist and a git URL into clean environments, and run the main job in each.

`make check-install` builds the first two and runs this. The git URL is that of the last commit.
The wheel is also tried under each Python that is given as an argument.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
JOB = """
import importlib.metadata, pathlib, sys, numpy, depthcp
package = pathlib.Path(depthcp.__file__).parent
assert package.is_relative_to(sys.prefix), package
assert (package / "py.typed").exists() and (package / "_core.pyi").exists()
assert "THIRD-PARTY-LICENSES" in [file.name for file in importlib.metadata.files("depthcp")]
data = depthcp.simulate.series(300, 8, variances=[1, 100]).data
assert depthcp.detect(data).change_points.tolist() == [150]
numpy.savetxt("series.csv", data, delimiter=",")
"""


def check(source, *, rust, python=sys.executable):
    folders = os.environ["PATH"].split(os.pathsep)
    if not rust:
        folders = [
            f for f in folders if not any(shutil.which(t, path=f) for t in ("cargo", "rustc"))
        ]
    environment = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "PYO3_PYTHON")}
    # The dependencies need not be compiled again.
    environment |= {"PATH": os.pathsep.join(folders), "CARGO_TARGET_DIR": str(ROOT / "target")}
    with tempfile.TemporaryDirectory() as folder:

        def run(program, *arguments):
            command = [Path(folder, "env", "bin", program), *arguments]
            return subprocess.check_output(command, cwd=folder, env=environment)

        subprocess.run([python, "-m", "venv", Path(folder, "env")], check=True)
        run("pip", "install", "--quiet", "--disable-pip-version-check", source)
        run("python", "-c", JOB)
        detect = ["detect", "series.csv", "--format", "json", "--report", "report.html"]
        found = json.loads(run("depthcp", *detect))
        assert "variability rose" in Path(folder, "report.html").read_text(encoding="utf-8")
        assert found["change_points"] == [150], found
        watch = ["watch", "series.csv", "--history-rows", "100", "--once", "--format", "json"]
        assert abs(json.loads(run("depthcp", *watch))["position"] - 150) < 5
    print(f"ok: {source}, under {python}")


def forget_our_crates():
    """Cargo could take one copy of the source for another, since they share a target folder."""
    command = "cargo clean --quiet --release -p depthcp-core -p depthcp-bindings"
    subprocess.run(command.split(), cwd=ROOT, check=True)


if __name__ == "__main__":
    (wheel,), (sdist,) = ROOT.glob("dist/*.whl"), ROOT.glob("dist/*.tar.gz")
    assert "-abi3-" in wheel.name, wheel
    assert sys.platform != "linux" or "manylinux" in wheel.name, wheel
    for python in (sys.executable, *sys.argv[1:]):
        check(wheel, rust=False, python=python)
    try:
        for source in (sdist, f"git+{ROOT.as_uri()}"):
            forget_our_crates()
            check(source, rust=True)
    finally:
        forget_our_crates()
