"""
Is one machine noisier than the others?
=======================================

Three simulated machines make the same part, and each part is measured in three ways. Machine C is
set a little large, which is no matter here. Machine B varies half as much again as the others.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import depthcp

errors = depthcp.simulate.series(360, 3, distribution="t").data
parts = pd.DataFrame(0.02 * errors, columns=["length", "width", "bore"])
machine = np.tile(["A", "B", "C"], 120)
parts[machine == "B"] *= 1.5
parts[machine == "C"] += 0.1
parts = (parts + np.array([40, 25, 8])).assign(machine=machine)

result = depthcp.compare_groups(parts, "machine")
print(result)
result.plot()
plt.show()
