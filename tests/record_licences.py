"""Print the licences of the crates that the wheel links on any platform.

python tests/record_licences.py > THIRD-PARTY-LICENSES. `make lint` checks that it is up to date.
"""

import json
import re
import subprocess
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HEADING = """\
The compiled module of depthcp links these Rust crates, and Rust's standard library, which is under
the MIT licence. Where a crate offers a choice that includes MIT, it is used under MIT.
"""


def cargo(command):
    return subprocess.check_output(["cargo", *command.split(), "--locked"], cwd=ROOT, text=True)


def linked():
    tree = cargo("tree -p depthcp-bindings -e normal,no-proc-macro --target all --prefix none")
    names = {tuple(line.split()[:2]) for line in tree.splitlines()}
    crates = json.loads(cargo("metadata --format-version 1"))["packages"]
    return [c for c in crates if c["source"] and (c["name"], f"v{c['version']}") in names]


def texts(crate):
    """Its own licence, and those of the code that it has taken in."""
    folder = Path(crate["manifest_path"]).parent
    files = [f for f in folder.rglob("*") if re.match("(?i)licen[cs]e|copying|notice", f.name)]
    if any(file.name.upper() == "LICENSE-MIT" for file in files):
        files = [f for f in files if not re.fullmatch("(?i)license-(apache.*|zlib)", f.name)]
    for file in sorted(filter(Path.is_file, files)):
        yield file.read_text(encoding="utf-8", errors="replace").strip()
    if not any(file.name.upper().startswith("LICEN") for file in files):
        assert crate["license"] == "MIT", crate["name"]
        terms = (ROOT / "LICENSE").read_text(encoding="utf-8").partition("Permission")
        heading = "These declare the MIT licence, and ship no text of it. The copyright is their"
        yield f"{heading}\nauthors'.\n\n{terms[1]}{terms[2].strip(chr(10))}"


if __name__ == "__main__":
    users = defaultdict(dict)
    for crate in sorted(linked(), key=lambda crate: (crate["name"], crate["version"])):
        for text in texts(crate):
            users[text][f"{crate['name']} {crate['version']}"] = True
    print(HEADING, end="")
    for text, names in users.items():
        print("", "=" * 80, *names, "-" * 80, text, sep="\n")
