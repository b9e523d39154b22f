"""The gate: what any sensible verdict must obey, and the command's exit codes and files."""

import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import jaxsrgm as srgm
from jaxsrgm import FaultData, Outlook
from jaxsrgm.decisions.outlook.axis import Axis, EffortAxis
from support import ROOT, load

FALLING = np.array([30, 26, 20, 18, 12, 11, 7, 5, 4, 3, 2, 2])
CAMEL = ROOT / "examples" / "camel-2.14.csv", "--until", "2015-07-19", "--scope", "release"


def view(counts=FALLING, level=0.9, **columns):
    return Outlook(Axis(FaultData.from_counts(counts, **columns)), level, "release")


@pytest.mark.parametrize("data", ["tandem-1", "musa-sys1", "ntds"])
def test_the_chance_is_that_of_the_outlooks_own_intervals(data):
    outlook = Outlook(Axis(load(data)), 0.8)
    period = outlook.data.end / 4
    rate, coming = outlook.intensity(), outlook.next_faults(period)
    assert outlook.gate(rate.upper * 1.001).passed and not outlook.gate(rate.upper * 0.99).passed
    assert outlook.gate(rate.estimate).chance == pytest.approx(0.5, abs=0.001)
    assert outlook.gate(max_faults=coming.upper, within=period).passed
    assert not outlook.gate(max_faults=coming.upper - 1, within=period).passed
    calm = outlook.gate(max_faults=0, within=period / 20).chance
    assert calm == pytest.approx(outlook.reliability(period / 20).estimate, abs=0.01)


def test_looser_limits_are_likelier_and_two_are_no_likelier_than_one():
    chances = [view().gate(rate).chance for rate in (0.1, 1, 2, 5, 50)]
    assert chances == sorted(chances) and chances[0] < 0.1 and chances[-1] > 0.99
    faults = {"max_faults": 5, "within": 4}
    assert view().gate(2, **faults).chance <= min(chances[2], view().gate(**faults).chance)
    assert view().gate(2, by=12).chance > chances[2]


@pytest.mark.parametrize("limit", [{"max_rate": 1}, {"max_faults": 2, "within": 3}])
def test_the_clean_testing_is_the_least_that_passes(limit):
    verdict = view().gate(**limit)
    periods = int(verdict.clean_testing)
    assert not verdict and 1 < periods == verdict.clean_testing <= verdict.likely_pass
    assert view(np.pad(FALLING, (0, periods))).gate(**limit).passed
    assert not view(np.pad(FALLING, (0, periods - 1))).gate(**limit).passed


def test_the_clean_testing_of_failure_times():
    data = load("musa-sys1")
    wait = Outlook(Axis(data)).gate(3e-4).clean_testing
    before, after = (Outlook(Axis(data.until(data.end + share * wait))).gate(3e-4) for share in (0.95, 1))
    assert after.passed and not before.passed and after.likely_pass == after.clean_testing == 0


def test_a_steady_stream_is_not_expected_to_pass():
    verdict = Outlook(Axis(FaultData.from_counts([20, 22] * 15)), scope="stream").gate(1)
    assert verdict.likely_pass == math.inf and verdict.to_dict()["likely_pass_date"] is None


def test_to_stop_testing_passes_no_gate():
    data = FaultData.from_counts(FALLING, effort=[40] * 12)
    stopped, going = (Outlook(EffortAxis.of(data, plan)) for plan in ([0], [40]))
    limit = {"max_faults": 2, "within": 4}
    assert stopped.gate(**limit).chance == pytest.approx(going.gate(**limit).chance)
    assert stopped.gate(1, by=30).chance == going.gate(1).chance
    assert stopped.gate(1).likely_pass == math.inf > stopped.gate(1).clean_testing


def test_the_open_faults_now_are_known_and_later_ones_are_forecast():
    outlook = view(corrected=np.r_[0, FALLING[:-1]])  # two are open
    assert (outlook.gate(max_open=2).chance, outlook.gate(max_open=1).chance) == (1, 0)
    later = outlook.gate(max_open=1, by=20)
    assert 0.2 < later.chance < 1 and 1 <= outlook.gate(max_open=0).clean_testing < 6


def test_the_release_may_be_a_date():
    weekly = pd.Series(FALLING, pd.date_range("2024-01-07", periods=12, freq="W"))
    outlook = view(weekly)
    assert outlook.gate(1, by="2024-04-22").by == 4 and outlook.gate(1, by="2024-03-24").by == 0
    assert "on 2024-04-22" in outlook.gate(1, by=4).reason
    with pytest.raises(srgm.DataError, match="before the end of the data"):
        outlook.gate(1, by="2024-03-01")


@pytest.mark.parametrize("counts", [[1], [1, 0, 0], [50_000, 30_000, 20_000], [1] + [0] * 999])
def test_the_smallest_and_largest_tests(counts):
    verdict = view(counts).gate(0.05)
    assert 0 <= verdict.chance <= 1 and verdict.clean_testing <= verdict.likely_pass
    assert verdict.passed or len(counts) < 1000


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ({}, "needs a limit"),
        ({"max_faults": 3}, "both the number and the time"),
        ({"max_rate": 1, "within": 3}, "both the number and the time"),
        ({"max_rate": math.nan}, "positive number"),
        ({"max_faults": 1.5, "within": 1}, "whole number"),
        ({"max_open": 1}, "no `corrected` column"),
        ({"max_rate": 1, "confidence": 90}, "from 0.5 to 0.99"),
        ({"max_rate": 1, "confidence": 0.9999}, "from 0.5 to 0.99"),
        ({"max_rate": 1, "by": -1}, "positive number"),
        ({"max_rate": 1, "by": "2024-01-01"}, "no dates"),
    ],
)
def test_bad_limits_name_their_cause(limit, cause):
    with pytest.raises(srgm.DataError, match=cause):
        view().gate(**limit)


def test_the_exit_code_is_the_verdict_and_the_json_is_pythons(run):
    assert "Pass." in run("gate", *CAMEL, "--max-rate", 5)
    assert "Not yet." in run("gate", *CAMEL, "--max-rate", 1, code=1)
    assert "needs a limit" in run("gate", *CAMEL, code=2)
    assert "no file" in run("gate", "missing.csv", "--max-rate", 1, code=2)
    fields = run("gate", *CAMEL, "--max-rate", 1, "--by", "2015-09-01", "--json", code=1)
    result = srgm.analyse(srgm.read(CAMEL[0], until="2015-07-19"), "exp", scope="release")
    assert result.outlook.gate(1, "2015-09-01").to_dict().items() <= fields.items()


def test_a_pass_has_no_warning_not_to_release(run):
    pd.DataFrame({"week": range(1, 13), "faults": [5, 3] * 6}).to_csv("in.csv", index=False)
    out = run("gate", "in.csv", "--max-rate", 40)
    assert "no growth yet" in out and "do not release" not in out


def test_markdown_is_appended_and_text_stays_text(run, tmp_path):
    FaultData.from_counts(FALLING).to_frame().to_csv("<b>*.csv", index=False)
    (summary := tmp_path / "summary.md").write_text("before\n\n")
    run("gate", "<b>*.csv", "--max-rate", 1, "--markdown", summary, code=1)
    assert summary.read_text().startswith("before\n\n**Not yet.") and r"\<b\>\*.csv" in summary.read_text()
    assert "would replace the input" in run(
        "gate", "<b>*.csv", "--max-rate", 1, "--markdown", "<b>*.csv", code=2
    )


@pytest.mark.slow
def test_covariates_are_fitted_for_the_gate(run):
    fields = run("gate", "csfrat-ds1", "--max-rate", 50, "--json")
    assert fields["intensity"] == srgm.analyse(load("csfrat-ds1")).outlook.intensity()._asdict()


@pytest.mark.parametrize("error", [ZeroDivisionError, EOFError, MemoryError, OSError, BrokenPipeError])
def test_a_crash_is_no_verdict(run, monkeypatch, error):
    def crash(*arguments, **keywords):
        raise error

    monkeypatch.setattr(Outlook, "gate", crash)
    assert "Traceback" in run("gate", *CAMEL, "--max-rate", 5, code=70)


def test_a_closed_pipe_does_not_turn_a_pass_into_not_yet():
    command = [sys.executable, "-m", "jaxsrgm", "gate", *CAMEL, "--max-rate", "5"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 2
