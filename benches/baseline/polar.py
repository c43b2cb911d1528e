"""Print the speed, in Mbit/s, of komm's successive-cancellation decoder at length 1024, on a batch of words."""

import time

import komm
import numpy as np

LEVELS, WORDS, FLIP = 10, 2048, 0.1

# Freeze the positions with the largest Bhattacharyya parameters, to a rate of 1/4.
bhattacharyya = np.array([2 * np.sqrt(FLIP * (1 - FLIP))])
for _ in range(LEVELS):
    bhattacharyya = np.stack([2 * bhattacharyya - bhattacharyya**2, bhattacharyya**2], axis=1).ravel()
decoder = komm.SCDecoder(komm.PolarCode(LEVELS, np.sort(np.argsort(bhattacharyya)[256:])), output_type="hard")

flips = np.random.default_rng(1).random((WORDS, 2**LEVELS)) < FLIP
ratios = np.where(flips, -1.0, 1.0) * np.log((1 - FLIP) / FLIP)
times = []
for _ in range(3):
    start = time.perf_counter()
    decoded = decoder.decode(ratios)
    times.append(time.perf_counter() - start)
assert decoded.any(axis=1).mean() < 0.05, "most words must decode to the zero word that was sent"
print(flips.size / min(times) / 1e6)
