"""
Has the machine been in this state before?
==========================================

A simulated mill idles, cuts, and at times chatters. Its segments fall into three regimes, though no
number is asked for.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import depthcp

random = np.random.default_rng(1)
states = np.repeat([0, 1, 0, 1, 2, 1, 0, 1, 2], random.integers(150, 400, 9))
power = np.take([2.0, 9.0, 9.0], states) + 0.4 * random.standard_t(5, len(states))
vibration = np.take([0.2, 1.0, 3.0], states) * random.standard_t(5, len(states))
times = pd.date_range("2025-03-03 06:00", periods=len(states), freq="10s", name="time")
mill = pd.DataFrame({"power": power, "vibration": vibration}, times)

result = depthcp.detect(mill)
result.plot()
plt.show()

# %%
# A regime's figures rest on all of its segments.

for regime in result.regimes:
    print(regime, "level", regime.level.round(1), "scale", regime.scale.round(1))
print(result.events[-1])
