"""
When did the daily profile get ragged, and at what hours?
=========================================================

Each row is one simulated day of a building's load, in half hours. From 1 August a faulty controller
makes it jitter between 13:00 and 18:00, by far less than the days differ anyway.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import depthcp

random = np.random.default_rng(0)
days = pd.date_range("2024-01-01", "2024-12-31")
hours = np.arange(48) / 2
waves = np.cos(np.pi * np.arange(6)[:, None] * hours / 24)
usual = 100 + 60 * np.exp(-((hours - 13) ** 2) / 30)
values = (
    usual + 5 * random.standard_t(5, (len(days), 6)) @ waves + random.normal(size=(len(days), 48))
)
load = pd.DataFrame(values, days, [f"{int(hour):02}:{int(hour % 1 * 60):02}" for hour in hours])
faulty = load.loc["2024-08-01":, "13:00":"18:00"]
load.loc["2024-08-01":, "13:00":"18:00"] += 3 * random.normal(size=faulty.shape)

result = depthcp.detect(load, "functional")
(event,) = (event for event in result.events if event.main)
print(event)

# %%
# These are the ten days on either side.

_, axes = plt.subplots(1, 2, sharey=True, figsize=(9, 3.5), layout="constrained")
for ax, title, start in zip(
    axes, ["before", "after"], [event.position - 10, event.position], strict=True
):
    ax.plot(hours, load.iloc[start : start + 10].T, linewidth=0.8)
    for first, last in event.grid:
        ax.axvspan(*hours[load.columns.get_indexer([first, last])], color="orange", alpha=0.2)
    ax.set(title=title, xlabel="hour")
plt.show()
