"""Time and memory as rows, resamples and cores grow. Each line is a process of its own."""

from benchmarks.common import in_process, table  # isort: skip

import numpy as np

TIMES = """
data = srgm.simulate("lxvmin", dict(omega=1.2 * {0}, loc=0, scale=0.8), 1.6, kind="times")
work = lambda: srgm.fit(data, "lxvmin").bootstrap(200)
work()
"""
COUNTS = """
fit = srgm.fit(srgm.datasets.load('printer-3'), 'lxvmin')
fit.bootstrap(10_000), fit.bootstrap(50_000)  # large jobs have larger tiles, with code of their own
"""
CONTROL = (
    "from concurrent.futures import ThreadPoolExecutor; x = np.linspace(1, 2, 20_000)",
    "work = lambda _: [np.log1p(np.tan(x) ** 2).sum() for _ in range(3000)]\n"
    "list(ThreadPoolExecutor(2).map(work, range(4)))",
)


def gain(setup, work):
    return in_process(setup, work, 1)[0] / in_process(setup, work, 2)[0]


def sizes(counts, measure):
    for count in counts:
        seconds, memory = measure(count)
        yield count, seconds, 1e6 * seconds / count, memory


def main():
    rows = sizes((1_000, 10_000, 100_000), lambda n: in_process(TIMES.format(n), "work()"))
    table(
        "Rows: `lxvmin`, fitted and bootstrapped 200 times",
        ["failure times", "seconds", "µs each", "peak MB"],
        rows,
    )
    rows = sizes((10_000, 100_000, 1_000_000), lambda n: in_process(COUNTS, f"fit.bootstrap({n})"))
    table("Resamples: `lxvmin` on printer-3", ["resamples", "seconds", "µs each", "peak MB"], rows)
    rounds = [(gain(COUNTS, "fit.bootstrap(500_000)"), gain(*CONTROL)) for _ in range(5)]
    ours, control = np.median(rounds, axis=0)
    print(f"\nTwo cores against one, median of 5: {ours:.2f} for 500,000 resamples, and {control:.2f} for")
    print(f"plain NumPy arithmetic. The first is {ours / control:.0%} of the second.")


if __name__ == "__main__":
    main()
