"""
Which machines of a fleet changed?
==================================

One long table holds a year of heavy-tailed daily readings from 500 simulated machines. Six become
twice as variable, each on a day of its own, and an update in September makes twelve run hotter.
"""

from pathlib import Path
from tempfile import gettempdir

import matplotlib.pyplot as plt
import pandas as pd

import depthcp

days = pd.date_range("2024-01-01", "2024-12-31", name="day")
logs = {}
for number in range(500):
    readings = depthcp.simulate.series(len(days), 3, distribution="t", seed=number).data
    logs[f"machine {number}"] = pd.DataFrame(readings, days, ["torque", "speed", "heat"])
for number in range(6):
    logs[f"machine {number}"].loc[days[50 + 30 * number] :] *= 2
for number in range(100, 112):
    logs[f"machine {number}"].loc["2024-09-17":, "heat"] += 4
table = pd.concat(logs, names=["machine"]).reset_index()

# %%
# One call analyses them all, in parallel. `false_discovery` bounds the share of healthy machines
# among those that are named, however large the fleet is.

batch = depthcp.detect_many(table, by="machine", false_discovery=0.05)
events = batch.events()
print(events[["series", "time", "description", "qvalue"]].to_string())

# %%
# The update shows as one shared event.

shared = batch.shared_events()
print(shared[["time", "n_series", "description"]].to_string())

# %%
# Each event comes with a 95% interval for its day.

_, ax = plt.subplots(figsize=(8, 5), layout="constrained")
ax.hlines(
    events["series"], events["lower_time"], events["upper_time"], "firebrick", lw=5, alpha=0.3
)
ax.plot(events["time"], events["series"], ".", color="firebrick")
for day in shared["time"]:
    ax.axvline(day, color="grey", linestyle=":", label="shared event")
ax.invert_yaxis()
ax.set_title("The machines that changed, the most important first", loc="left")
ax.legend()
plt.show()

# %%
# The report is one file, with a picture for each machine that changed.

Path(gettempdir(), "machines.html").write_text(batch.to_html())
