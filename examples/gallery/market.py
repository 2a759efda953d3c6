"""
When did the market change regime?
==================================

These are the daily closes of the S&P 500 and the NASDAQ Composite from 1999 to 2018, as Kevin
Sheppard's ``arch`` package ships them. Prices can go in as they are: the result's notes say what
was analysed.
"""

import matplotlib.pyplot as plt
import pandas as pd
from arch.data import nasdaq, sp500

import depthcp

prices = pd.DataFrame({"S&P 500": sp500.load()["Adj Close"], "NASDAQ": nasdaq.load()["Adj Close"]})
every = depthcp.detect(prices)
print(*every.notes)
every.plot()
plt.show()

# %%
# Volatility comes in bursts even in a stable market, and the main events are those that stand out
# against the bursts. For the broad regimes, keep the most important few.

strongest = depthcp.detect(prices, max_changes=6)
print(strongest)
