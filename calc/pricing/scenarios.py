"""The 16 risk scenarios of Resolution 8/15, Figure 1."""

import numpy as np

SCENARIO_COUNT = 16

PRICE_MOVES = np.array([0, 0, 1, 1, -1, -1, 2, 2, -2, -2, 3, 3, -3, -3, 6, -6]) / 3  # u
WEIGHTS = np.array([1.0] * 14 + [0.5] * 2)  # w
VOLATILITY_MOVES = np.array([1.0, -1.0] * 7 + [0.0] * 2)  # k
IS_EXTREME = np.arange(SCENARIO_COUNT) >= 14
