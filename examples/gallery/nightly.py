"""
Did last night's run get worse?
===============================

Three simulated benchmarks are timed at each of 200 commits. All got slower on a new machine, one
later lost 2%, and one has been 30% slower for the last three commits.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import depthcp

random = np.random.default_rng(0)
commits = pd.Index([f"{number:07x}" for number in random.integers(16**7, size=200)], name="commit")
noise = 1 + 0.01 * random.standard_t(5, (200, 3))
times = pd.DataFrame([120, 45, 800] * noise, commits, ["parse", "render", "save"])
new_machine = commits[60]
times.iloc[60:] *= 1.5
times.iloc[130:, 1] *= 1.02
times.iloc[197:, 0] *= 1.3

# %%
# The new machine is `known`, and `min_step` leaves out what is too small to act on. The last three
# runs are a provisional event, which is gone if the next ones are back to normal.

result = depthcp.detect(times["parse"], known=new_machine, min_step=0.05)
print(result)
result.plot()
plt.show()

# %%
# In CI, add each run's times to a file that is kept between runs, and then run this command. It
# exits with status 3 while a benchmark has a slowdown that nobody has accepted. To accept one, add
# its commit to ``--known``.

command = (
    "depthcp detect runs.csv --by benchmark --time commit "
    f"--min-step 5% --direction rose --known {new_machine} --fail-on-change"
)
with TemporaryDirectory() as folder:
    runs = times.melt(var_name="benchmark", value_name="ms", ignore_index=False)
    runs.to_csv(Path(folder, "runs.csv"))
    words = [sys.executable, "-m", *command.split()]
    job = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
print(f"$ {command}\n{job.stdout}\nExit status {job.returncode}")
