"""H(A) and H(A,B) of a CSV file with pandas, in bits.

A column `p` holds probabilities; without one, rows are samples.
"""

import sys

import numpy as np
import pandas as pd

table = pd.read_csv(sys.argv[1])
a = [name for name in table if name.startswith("a")]
b = [name for name in table if name.startswith("b")]
for columns in (a, a + b):
    groups = table.groupby(columns, sort=False)
    weights = (groups["p"].sum() if "p" in table else groups.size()).to_numpy()
    shares = weights / weights.sum()
    print(-(shares * np.log2(shares)).sum())
