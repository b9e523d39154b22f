"""The import, against trackers that run on loopback."""

import base64
import csv
import logging
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from tracker_fixtures import TOKEN, numbers, out, serve, waits  # noqa: F401

from jaxsrgm import DataError, import_issues, read
from jaxsrgm.trackers._address import Address
from jaxsrgm.trackers._credentials import from_environment
from tracker_servers import Bugzilla, GitHub, GitLab, JiraCloud, JiraServer, Mozilla, iso

VARIABLES = {
    GitHub: "GITHUB_TOKEN",
    GitLab: "GITLAB_TOKEN",
    JiraServer: "JIRA_TOKEN",
    JiraCloud: "JIRA_TOKEN",
    Bugzilla: "BUGZILLA_API_KEY",
    Mozilla: "BUGZILLA_API_KEY",
}
each_tracker = pytest.mark.parametrize("kind", VARIABLES)


def sign_in(monkeypatch, kind):
    monkeypatch.setenv(VARIABLES[kind], TOKEN)
    monkeypatch.setenv("JIRA_EMAIL", "me@example.invalid")


@each_tracker
def test_the_file_is_read_with_no_options(kind, serve, out):
    server, seen = serve(kind), []
    done = import_issues(server.url, out, progress=lambda *step: seen.append(step))
    faults = [item for item in server.items if item.bug and not item.duplicate]
    data = read(done)
    assert (done.issues, data.faults, seen[-1]) == (250, 200, (250, 250))
    assert data.corrected.sum() == sum(bool(item.closed) for item in faults)
    assert data.counts[0] == sum(item.created.day == 1 for item in faults)
    assert "secret" not in out.read_text()
    assert f'"{iso(server.items[0].created)}","{iso(server.items[0].closed)}"' in out.read_text()
    assert "count of 250: none is missing" in done.notes[-1]


@pytest.mark.parametrize("kind", [GitHub, GitLab, JiraServer, JiraCloud, Bugzilla])
def test_20000_issues_survive_throttling_and_dropped_connections(kind, serve, out, waits):
    server = serve(kind, 20_000)
    server.mishaps = {4: kind.throttle, 5: kind.throttle, 9: "drop", 14: "cut", 20: (502, {}, "Bad gateway")}
    import_issues(server.url, out)
    assert numbers(out) == list(range(1, 20_001))
    assert waits == [7, 7, 1, 1, 1]


@settings(
    max_examples=12, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
@given(
    st.sampled_from(list(VARIABLES)),
    st.integers(1, 900),
    st.dictionaries(st.integers(2, 14), st.integers(0, 3), max_size=6),
)
def test_no_run_of_mishaps_loses_or_doubles_an_issue(serve, out, kind, count, mishaps):
    server = serve(kind, count)
    choices = [kind.throttle, "drop", "cut", (503, {}, "")]
    server.mishaps = {request: choices[choice] for request, choice in mishaps.items()}
    import_issues(server.url, out)
    assert numbers(out) == list(range(1, count + 1))


@each_tracker
@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({"labels": "ui", "version": "1.0"}, lambda item: item.labels and item.release == "1.0"),
        (
            {"milestone": "2.0", "since": "2024-01-05", "until": "2024-01-09"},
            lambda item: item.release == "2.0" and 5 <= item.created.day <= 9,
        ),
    ],
)
def test_filters(kind, options, wanted, serve, out):
    server = serve(kind)
    import_issues(server.url, out, **options)
    assert numbers(out) == [item.number for item in server.items if wanted(item)]


@pytest.mark.parametrize(
    ("kind", "page", "count"),
    [
        (GitHub, "/acme/app/issues?q=is%3Aissue+is%3Aopen+label%3Aui+sort%3Acreated-asc", 10),
        (GitHub, "/acme/app/labels/ui", 10),
        (GitHub, "/acme/app/milestone/12?closed=1", 20),
        (GitHub, "/acme/app/issues/7", 40),
        (GitLab, "/acme/tools/app/-/issues/?sort=created_date&state=opened&label_name%5B%5D=ui", 10),
        (GitLab, "/acme/tools/app/-/work_items?milestone_title=2.0", 20),
        (JiraServer, "/jira/browse/APP-7", 40),
        (
            JiraServer,
            "/jira/issues/?jql=project%20%3D%20APP%20AND%20labels%20%3D%20ui%20order%20by%20rank",
            10,
        ),
        (JiraCloud, "/browse/APP", 40),
        (Bugzilla, "/bugs/describecomponents.cgi?product=App", 40),
        (Bugzilla, "/bugs/buglist.cgi?product=App&version=2.0&bug_status=NEW&order=priority", 20),
    ],
)
def test_addresses_from_the_browser(kind, page, count, serve, out):
    assert import_issues(serve(kind, 40).origin + page, out).issues == count


@pytest.mark.parametrize(
    ("url", "tracker"),
    [
        ("github.com/acme/app", "github"),
        ("https://gitlab.com/acme/app", "gitlab"),
        ("https://code.example.invalid/acme/app/-/issues", "gitlab"),
        ("https://acme.atlassian.net/issues/?filter=10010", "jira"),
        ("https://issues.example.invalid/jira/browse/APP", "jira"),
        ("https://bugs.example.invalid/buglist.cgi?product=App", "bugzilla"),
    ],
)
def test_the_address_shows_the_tracker(url, tracker):
    assert Address.parse(url).tracker(None) == tracker


@pytest.mark.parametrize(
    ("kind", "page", "options", "message"),
    [
        (GitHub, "/acme/app", {}, "add --tracker"),
        (GitHub, "/acme", {"tracker": "github"}, "names no repository"),
        (GitHub, "/acme/app", {"tracker": "githab"}, "Did you mean"),
        (GitHub, "/acme/other/issues", {}, "HTTP 404: Not Found.*set GH_ENTERPRISE_TOKEN"),
        (GitHub, "/acme/app/issues?q=-label:ui", {}, "filters by '-label:ui'"),
        (GitHub, "/acme/app/issues?private_token=x", {}, "Take the password or token out"),
        (GitHub, "/acme/app/issues", {"milestone": "2.1"}, "Did you mean '2.0'"),
        (GitHub, "/acme/app/issues", {"milestone": "1.0", "version": "2.0"}, "one milestone"),
        (GitHub, "/acme/app/issues", {"labels": ["none"]}, "No issue was found"),
        (GitHub, "/acme/app/issues", {"since": "01/02/2024"}, "--since must be a date"),
        (GitHub, "/acme/app/issues", {"since": "2024-02-01", "until": "2024-01-01"}, "must come before"),
        (GitHub, "/acme/app/issues", {"max_wait": -1}, "--max-wait must be"),
        (GitLab, "/acme/tools/app/-/issues?weight=3", {}, "filters by 'weight'"),
        (JiraServer, "/jira/secure/Dashboard.jspa", {}, "names no project"),
        (Bugzilla, "/bugs/buglist.cgi?quicksearch=crash", {}, "filters by 'quicksearch'"),
        (Bugzilla, "/bugs/buglist.cgi?product=Nope", {}, "There is no such product"),
    ],
)
def test_refusals(kind, page, options, message, serve, out):
    with pytest.raises(DataError, match=message):
        import_issues(serve(kind, 5).origin + page, out, **options)
    assert not out.exists()


def test_older_and_stricter_servers(serve, out):
    gitlab, failing, empty, bugzilla = (
        serve(GitLab),
        serve(JiraServer, 3000),
        serve(JiraServer, 3000),
        serve(Bugzilla, 30),
    )
    gitlab.keyset = bugzilla.several_histories = False
    failing.window = empty.window = 1500
    empty.beyond = "empty"
    for server in (gitlab, failing, empty, bugzilla):
        import_issues(server.url, out)
        assert numbers(out) == [item.number for item in server.items]
    assert read(out).corrected.sum() == 16


def test_an_issue_deleted_meanwhile_hides_no_other(serve, out):
    server = serve(JiraServer, 1000)
    server.mishaps = {3: lambda _: server.items.remove(server.items[0])}
    import_issues(server.url, out)
    assert numbers(out) == list(range(2, 1001))


@each_tracker
def test_a_short_list_leaves_the_old_file(kind, serve, out):
    server = serve(kind, 100)
    server.phantoms = 40
    out.write_text("old")
    with pytest.raises(DataError, match=r"counts 140 issues, but sent only 100.*Nothing was written"):
        import_issues(server.url, out)
    assert (out.read_text(), list(out.parent.iterdir())) == ("old", [out])


def test_an_estimate_may_be_a_little_off(serve, out):
    server = serve(JiraCloud)
    server.phantoms = 1
    assert "estimates 251 issues, but its list holds 250" in import_issues(server.url, out).notes[-1]


def in_30_seconds():
    return datetime.now(UTC) + timedelta(seconds=30)


@pytest.mark.parametrize(
    ("status", "headers", "body", "least", "most"),
    [
        (429, lambda: {"Retry-After": format_datetime(in_30_seconds(), usegmt=True)}, "", 29, 31),
        (403, lambda: {"X-RateLimit-Remaining": 0, "X-RateLimit-Reset": int(time.time()) + 30}, {}, 30, 32),
        (429, lambda: {"X-RateLimit-Reset": in_30_seconds().isoformat()}, {}, 30, 33),
        (503, lambda: {"Retry-After": 12}, "", 12, 12),
        (403, dict, {"message": "You have exceeded a secondary rate limit."}, 60, 60),
        (400, dict, {"error": True, "message": "You have exceeded the rate limit."}, 60, 60),
        (200, dict, '[{"number": 1, "sta', 1, 1),
    ],
)
def test_each_way_of_asking_for_a_wait(status, headers, body, least, most, serve, out, waits):
    server = serve(GitHub, 5)
    server.mishaps = {2: (status, headers(), body)}
    assert import_issues(server.url, out).issues == 5
    assert len(waits) == 1
    assert least <= waits[0] <= most


@pytest.mark.parametrize(
    ("mishap", "message", "requests"),
    [
        ((503, {}, ""), "HTTP 503.*8 attempts have failed", 8),
        ("drop", "connection.*3 attempts have failed", 3),
        ((429, {"Retry-After": 3600}, ""), "wait of 3,600 s.*--max-wait, or set GITLAB_TOKEN", 1),
        ((403, {"Retry-After": 0}, {"message": "Forbidden"}), "HTTP 403: Forbidden", 1),
        ((200, {}, "<html>Sign in</html>"), "not JSON", 1),
        ((200, {"X-Total": 5}, {"hello": "world"}), "does not answer as gitlab does", 2),
        ((302, {"Location": "/again"}, ""), "redirects more than", 6),
        ((200, {"X-Total": 5, "Link": '</again>; rel="next"'}, []), "run in a circle", 3),
    ],
)
def test_retries_and_waits_are_bounded(mishap, message, requests, serve, out, waits):
    server = serve(GitLab)
    server.mishaps = {"all": mishap}
    with pytest.raises(DataError, match=message):
        import_issues(server.url, out)
    assert (len(server.requests), out.exists()) == (requests, False)
    assert sum(waits) <= 900


@each_tracker
def test_the_token_is_sent_but_never_shown(kind, serve, out, monkeypatch, caplog):
    sign_in(monkeypatch, kind)
    caplog.set_level(logging.DEBUG)
    server = serve(kind, 5)
    server.mishaps = {2: "drop"}
    done = import_issues(server.url, out)
    basic = base64.b64encode(f"me@example.invalid:{TOKEN}".encode()).decode()
    header, value = {
        GitHub: ("authorization", f"Bearer {TOKEN}"),
        GitLab: ("private-token", TOKEN),
        JiraServer: ("authorization", f"Bearer {TOKEN}"),
        JiraCloud: ("authorization", f"Basic {basic}"),
    }.get(kind, ("x-bugzilla-api-key", TOKEN))
    signed = [request for request in server.requests if not request.path.endswith("/version")]
    assert {request.headers[header] for request in signed} == {value}
    assert {request.get("Bugzilla_api_key") for request in signed} == {TOKEN if kind is Bugzilla else None}
    server.mishaps = {"all": (401, {}, {"message": f"Bad token {TOKEN}\x1b[2J"})}
    with pytest.raises(DataError, match=f"check that the token in {VARIABLES[kind]}") as caught:
        import_issues(server.url, out)
    assert str(caught.value).isprintable()
    assert "s3cr3t" not in f"{caught.value}{caplog.text}{done}{out.read_text()}"


@pytest.mark.parametrize("how", ["redirect", "link"])
@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_nothing_follows_the_way_to_another_server(how, host, serve, out, monkeypatch):
    sign_in(monkeypatch, GitHub)
    server, other = serve(GitHub), serve(GitHub)
    target = f"{other.origin.replace('127.0.0.1', host)}/api/v3/repos/acme/app/issues"
    mishap = (
        (301, {"Location": target}, "")
        if how == "redirect"
        else (200, {"Link": f'<{target}>; rel="next"'}, [])
    )
    server.mishaps = {2: mishap}
    with pytest.raises(DataError, match="another server"):
        import_issues(server.url, out)
    assert other.requests == []


def test_a_moved_project_is_followed_on_its_own_server(serve, out):
    server = serve(GitHub, 5)
    server.mishaps = {2: (301, {"Location": "/api/v3/repos/acme/app/issues?state=all"}, "")}
    assert import_issues(server.url, out).issues == 5


def test_a_token_travels_only_over_https_or_to_loopback(monkeypatch):
    sign_in(monkeypatch, GitLab)
    credentials = from_environment(["GITLAB_TOKEN"], "PRIVATE-TOKEN")
    for url in ("https://example.invalid", "http://localhost:8080", "http://[::1]:8080"):
        credentials.check_route(url)
    for url in ("http://example.invalid", "http://localhost.example.invalid"):
        with pytest.raises(DataError, match="only over HTTPS"):
            credentials.check_route(url)
    assert TOKEN not in repr(credentials)


def test_tokens_that_cannot_work(serve, out, monkeypatch):
    server = serve(JiraCloud, 5)
    monkeypatch.setenv("JIRA_TOKEN", TOKEN)
    with pytest.raises(DataError, match="set JIRA_EMAIL"):
        import_issues(server.url, out)
    sign_in(monkeypatch, JiraCloud)
    server.mishaps = {"all": (200, {"X-Seraph-LoginReason": "AUTHENTICATED_FAILED"}, {"issues": []})}
    with pytest.raises(DataError, match="HTTP 401"):
        import_issues(server.url, out)
    monkeypatch.setenv("JIRA_TOKEN", "two\nlines")
    with pytest.raises(DataError, match="characters that no token has"):
        import_issues(server.url, out)


def test_text_stays_text(serve, out):
    server = serve(GitHub, 4)
    server.items[0].labels = ['=HYPERLINK("x")', "@me", "a\r\nb\x1b", 'back\\"slash\\', "バグ"]
    import_issues(server.url, out)
    with open(out, encoding="utf-8") as file:
        first = next(csv.DictReader(file))
    assert first["labels"] == """'=HYPERLINK("x"), '@me, a  b, back\\"slash\\, バグ, bug"""
    assert read(out).faults == 4


def test_the_command(serve, out):
    server = serve(GitHub)
    server.mishaps = {3: (429, {"Retry-After": 0}, "")}
    command = [sys.executable, "-m", "jaxsrgm", "import", server.url, "--out", out, "--label", "bug"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, read(out).faults) == (0, 200)
    for words in (
        "Fetched 99 of 225 issues",
        "limits the rate of requests",
        "Wrote 225 issues",
        "jaxsrgm fit",
    ):
        assert words in done.stderr
