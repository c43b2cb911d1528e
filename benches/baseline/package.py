"""Times the installed Python package: a small question, a curve beside dit, and a Dask cluster beside two threads.

    pip install . dit distributed
    python benches/baseline/package.py

Prints Markdown. The exit status is 1 if a target is missed.
"""

import statistics
import sys
import time

from distributed import Client, LocalCluster, get_task_stream
from peers import with_dit

import sumrate

ROUNDS = 3


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def row(what: str, measured: str, target: str, is_met: bool) -> bool:
    print(f"| {what} | {measured}{'' if is_met else ' MISSED'} | {target} |", flush=True)
    return is_met


def small_question() -> bool:
    # Each call has another p, so that nothing could be kept from the one before.
    calls = [lambda k=k: float(sumrate.eval("crossed", "H(U,V,W)", m=4, p=k / 2000)) for k in range(1, 1001)]
    seconds = statistics.median(timed(call)[0] for call in calls)
    return row("H(U,V,W) on `crossed m=4`, as a float", f"{1e3 * seconds:.2f} ms", "under 1 ms", seconds < 1e-3)


def curve() -> bool:
    points = [k / 100 for k in range(101)]
    with_dit(2)
    theirs, expected = timed(lambda: [with_dit(8, p) for p in points])
    runs = [timed(lambda: [float(x) for x in sumrate.eval("elementwise", "H(U,V,W)", m=8, p=points)]) for _ in range(5)]
    assert all(abs(x - y) < 1e-6 for x, y in zip(runs[0][1], expected, strict=True))
    ours = statistics.median(seconds for seconds, _ in runs)
    measured = f"{ours:.3f} s against {theirs:.1f} s: {theirs / ours:.0f}×"
    return row("101 points of H(U,V,W) on `elementwise m=8`, against dit", measured, "100×", theirs / ours >= 100)


def enumerate_pairs(expression: str, **keywords) -> str:
    return sumrate.eval("elementwise", expression, engine="sliced", progress=False, **keywords).decimal(30)


def against_threads(client: Client) -> bool:
    rounds = []
    for _ in range(ROUNDS):
        local, digits = timed(lambda: enumerate_pairs("H(U,V,W)", m=19, threads=2))
        shared, same_digits = timed(lambda: enumerate_pairs("H(U,V,W)", m=19, executor=client))
        assert digits == same_digits
        rounds.append((shared / local, shared, local))
    ratio, shared, local = statistics.median(rounds)
    measured = f"{shared:.1f} s against {local:.1f} s: {ratio:.2f}"
    return row("H(U,V,W) on `elementwise m=19`: two workers against two threads", measured, "1.2", ratio <= 1.2)


def cost_of_a_share(client: Client, expression: str, m: int, columns: int) -> None:
    with get_task_stream(client) as stream:
        start = time.process_time()
        enumerate_pairs(expression, m=m, l=columns, executor=client)
        # The scheduler of a LocalCluster runs in this process.
        overhead = time.process_time() - start
    tasks, bits = stream.data, 2 * m * columns
    seconds = sum(task["startstops"][-1]["stop"] - task["startstops"][-1]["start"] for task in tasks)
    cells = [
        f"{expression}, m = {m}, l = {columns}",
        f"{len(tasks)}",
        f"{seconds / len(tasks):.2f} s",
        f"{2**bits / seconds / 1e9:.1f}·10⁹",
        f"{statistics.mean(task['nbytes'] for task in tasks) / 1e3:.0f} kB",
        f"{1e3 * overhead / len(tasks):.0f} ms",
    ]
    print(f"| {' | '.join(cells)} |")


def cluster() -> bool:
    loopback = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as workers, Client(workers) as client:
        enumerate_pairs("H(U,V,W)", m=12, executor=client)
        is_met = against_threads(client)
        print("\n| On `elementwise` | Shares | One share | Pairs a second | Its reply | Its cost to the client |")
        print("|---" * 6 + "|")
        cost_of_a_share(client, "H(U,V,W)", 19, 1)
        cost_of_a_share(client, "H(D)", 4, 4)
    return is_met


if __name__ == "__main__":
    print("\n| From Python | Measured | Target |\n|---|---|---|")
    are_met = [part() for part in (small_question, curve, cluster)]
    sys.exit(not all(are_met))
