"""
Did the turbine get noisier, or just busier?
============================================

A simulated turbine's exhaust temperature follows its load, and so does its noise. From 1 March a
worn burner makes it 70% noisier at any load.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import depthcp

random = np.random.default_rng(0)
hours = pd.date_range("2024-01-01", periods=2400, freq="h")
load = 60 + 120 * pd.Series(random.normal(size=len(hours)), hours).ewm(alpha=0.02).mean().clip(
    -0.3, 0.3
)
noise = random.standard_t(5, len(hours)) * np.where(hours < "2024-03-01", 1, 1.7)
turbine = pd.DataFrame(
    {"load": load, "exhaust": 300 + 25 * np.sqrt(load) + (load / 40) ** 2 * noise}
)

# %%
# On its own, each swing of the load looks like a change.

print(len(depthcp.detect(turbine["exhaust"]).changes), "changes")

# %%
# Given the load, one is left.

result = depthcp.detect(turbine, given="load")
print(result)
result.plot()
plt.show()

# %%
# This is what the load explained.

result.plot_given()
plt.show()
