"""
How do I move over from ruptures?
=================================

=================================== =========================================
in ruptures                         here
=================================== =========================================
``Pelt(...).fit(x).predict(pen=p)`` ``detect(x, false_alarm=0.05)``
``Dynp(...).fit(x).predict(k)``     ``kw_pelt(x, n_changes=k)``
a loop over penalties               ``penalty_path(x)``
the list that ends with N           ``result.breakpoints``
``display(x, breakpoints)``         ``result.plot()``
=================================== =========================================

Keep ruptures for changes in the mean, or for a cost of your own. This series has two changes in
variance, and the heavy tails of Student's t with three degrees of freedom.
"""

import matplotlib.pyplot as plt
import numpy as np
import ruptures
from ruptures.metrics import precision_recall

import depthcp

n_rows, n_columns = 900, 3
truth = depthcp.simulate.series(n_rows, n_columns, variances=[1, 5, 1], distribution="t")

# %%
# ruptures needs a penalty. The usual one is BIC, which counts a segment's means, its covariances
# and its position. ``detect`` takes a chance of a false alarm, and has a default for it.

penalty = (n_columns * (n_columns + 3) / 2 + 1) * np.log(n_rows)
breakpoints = {
    "ruptures": ruptures.Pelt(model="normal", min_size=10).fit(truth.data).predict(pen=penalty),
    "depthcp": depthcp.detect(truth.data).breakpoints,
}

# %%
# ``breakpoints`` has the form that ruptures' own metrics take. The normal cost takes outliers for
# changes, while ranks do not. On normal data the two agree; see :doc:`/accuracy`.

_, axes = plt.subplots(2, figsize=(9, 4.5), sharex=True, layout="constrained")
for ax, (name, found) in zip(axes, breakpoints.items(), strict=True):
    precision, recall = precision_recall([*truth.change_points, n_rows], found, margin=25)
    ax.plot(truth.data, linewidth=0.5, color="grey")
    ax.vlines(found[:-1], 0, 1, transform=ax.get_xaxis_transform(), color="firebrick")
    ax.set_title(f"{name}: precision {precision:.2f}, recall {recall:.2f}", loc="left")
axes[1].set_xlabel("row; the true changes are at 300 and 600")
plt.show()
