"""
What covariance should I assume now?
====================================

Twenty simulated stocks are calm for three years, and then a storm begins. After 30 days of it, the
last year's covariance is still mostly that of the calm, and the storm's own is close to singular.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import depthcp

random = np.random.default_rng(0)
betas = random.uniform(0.5, 1.5, 20)
calm = 0.005**2 * np.outer(betas, betas) + 0.01**2 * np.eye(20)
storm = 0.025**2 * np.outer(betas, betas) + 0.02**2 * np.eye(20)
parts = [random.multivariate_normal(np.zeros(20), *own) for own in [(calm, 750), (storm, 30)]]
returns = pd.DataFrame(np.vstack(parts), pd.bdate_range("2022-01-03", periods=780))
prices = 100 * np.exp(returns.cumsum()).add_prefix("stock ")

result = depthcp.detect(prices)
estimates = {
    "result.covariance()": result.covariance(),
    "last segment": result.segments[-1].covariance(),
    "last 250 days": returns.tail(250).cov(),
}

# %%
# Each gives a portfolio of least variance, and a forecast of its risk. The truth is known here.

risks = pd.DataFrame(columns=["forecast", "true"], dtype=float)
for name, matrix in estimates.items():
    weights = np.linalg.solve(matrix, np.ones(20))
    weights /= weights.sum()
    risks.loc[name] = [100 * np.sqrt(252 * weights @ own @ weights) for own in (matrix, storm)]
print(risks.round(1))
risks.plot.barh(xlabel="yearly risk, %")
plt.tight_layout()
plt.show()
