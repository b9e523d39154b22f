import os
from pathlib import Path

# Workers and subprocesses share compiled kernels, away from the user's own cache.
os.environ.setdefault("JAXSRGM_CACHE", str(Path(__file__).parent.parent / ".pytest_cache" / "kernels"))


def pytest_terminal_summary(terminalreporter):
    """The table of simulated coverage."""
    reports = [report for outcome in ("passed", "failed") for report in terminalreporter.getreports(outcome)]
    if rows := [row for report in reports for name, row in report.user_properties if name == "coverage"]:
        terminalreporter.section("coverage of 95% intervals, for the parameter that is covered least")
        terminalreporter.write_line("\n".join(sorted(rows)))
