"""Time and memory as rows, resamples and cores grow. Each line is a process of its own."""

from benchmarks.common import in_process, table

TIMES = """
data = srgm.simulate("lxvmin", dict(omega=1.2 * {0}, loc=0, scale=0.8), 1.6, kind="times")
work = lambda: srgm.fit(data, "lxvmin").bootstrap(200)
work()
"""
COUNTS = "fit = srgm.fit(srgm.datasets.load('printer-3'), 'lxvmin'); fit.bootstrap(10_000)"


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
    pairs = [[in_process(COUNTS, "fit.bootstrap(200_000)", cores)[0] for cores in (1, 2)] for _ in range(3)]
    one, two = sorted(pairs, key=lambda pair: pair[0] / pair[1])[1]
    control = "from concurrent.futures import ThreadPoolExecutor; x = np.linspace(1, 2, 20_000)"
    spin = (
        "list(ThreadPoolExecutor(2).map(lambda _: [np.log1p(np.tan(x) "
        "** 2).sum() for _ in range(3000)], range(4)))"
    )
    print(
        "\nThe machine itself, on plain NumPy arithmetic: "
        f"{in_process(control, spin, 1)[0] / in_process(control, spin, 2)[0]:.2f}."
    )
    print(
        "Two cores against one, 200,000 resamples, median of "
        f"3: {one / two:.2f} ({one:.1f} s and {two:.1f} s)."
    )


if __name__ == "__main__":
    main()
