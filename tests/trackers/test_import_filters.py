"""The import fetches the issues that the browser shows, or says why it cannot."""

from urllib.parse import quote

import pytest
from tracker_fixtures import numbers, out, serve, waits  # noqa: F401

from jaxsrgm import DataError, import_issues
from tracker_servers import Bugzilla, GitHub, GitLab, JiraCloud, JiraServer, Mozilla, RedHat

UI, TWO = "f{0}=keywords&o{0}=equals&v{0}=ui", "f{0}=version&o{0}=equals&v{0}=2.0"
SEARCHES = {
    f"j_top=OR&{UI.format(1)}&{TWO.format(2)}": lambda item: item.labels or item.release == "2.0",
    f"f1=bug_id&o1=greaterthaneq&v1=1&{UI.format(3)}": lambda item: item.labels,
    "field0-0-0=keywords&type0-0-0=equals&value0-0-0=ui": lambda item: item.labels,
    f"reporter=ann@example.invalid&j_top=OR&{UI.format(1)}": lambda item: (
        item.labels and item.number % 3 == 0
    ),
    "reporter=ann@example.invalid": lambda item: item.number % 3 == 0,
    "longdesc=crash+slow&longdesc_type=allwordssubstr": lambda item: item.number % 10 == 0,
}


@pytest.mark.parametrize("since", [None, "2024-01-10"])
@pytest.mark.parametrize("search", SEARCHES)
def test_bugzilla_keeps_the_meaning_of_a_search(search, since, serve, out):
    server = serve(Bugzilla)
    import_issues(f"{server.url}&{search}", out, since=since)
    recent = [item for item in server.items if not since or item.created.day >= 10]
    assert numbers(out) == [item.number for item in recent if SEARCHES[search](item)]


def test_a_custom_search_on_the_state_gets_a_note(serve, out):
    done = import_issues(serve(Bugzilla).url + "&f1=resolution&o1=equals&v1=FIXED", out)
    assert "names a status or resolution" in " ".join(done.notes)


@pytest.mark.parametrize("kind", [Bugzilla, Mozilla, RedHat])
@pytest.mark.parametrize("count", [99, 100, 101, 350])
def test_bugzilla_is_counted_past_its_cap(kind, count, serve, out):
    server = serve(kind, count)
    server.max_search_results = 100
    assert f"count of {count}: none is missing" in import_issues(server.url, out).notes[-1]


def test_a_bug_deleted_meanwhile_hides_no_other_past_the_cap(serve, out):
    server = serve(Mozilla, 350)
    server.max_search_results = 100

    def delete(request):
        if request.get("offset") == "200" and request.get("include_fields") != "id":
            server.items = [item for item in server.items if item.number != 1]

    server.mishaps = {"all": delete}
    import_issues(server.url, out)
    assert numbers(out) == list(range(2, 351))


@pytest.mark.parametrize(
    ("page", "jql", "dropped"),
    [
        ("projects/APP/issues?filter=allissues", 'project = "APP"', False),
        ("projects/APP/issues/APP-7?filter=allopenissues", 'project = "APP"', True),
        ("projects/APP/issues?filter=10010", 'project = "APP" AND filter = 10010', False),
        ("issues/?filter=-1&jql=project+%3D+APP", "(project = APP)", False),
        ("browse/APP/component/12", 'project = "APP" AND component = 12', False),
    ],
)
def test_the_filters_of_jira(page, jql, dropped, serve, out):
    server = serve(JiraServer, 5)
    done = import_issues(f"{server.origin}/jira/{page}", out)
    assert server.requests[-1].get("jql").partition(" ORDER")[0] == jql
    assert ("was dropped" in done.notes[0]) == dropped


@pytest.mark.parametrize(
    ("kind", "page", "options", "message"),
    [
        (JiraServer, "/jira/projects/APP/issues?filter=reportedbyme", {}, "filter=reportedbyme"),
        (JiraServer, "/jira/browse/APP-7?filter=-2", {}, "filter=-2"),
        (JiraServer, "/jira/browse/APP?filter=²", {}, "filter=²"),
        (JiraServer, "/jira/issues/?jql=a%3D1&jql=b%3D2", {}, "more than one jql"),
        (JiraCloud, "/jira/software/projects/APP/list?filter=labels+%3D+ui", {}, "filter=labels = ui"),
        (JiraCloud, "/jira/servicedesk/projects/APP/queues/custom/3", {}, "queues/custom/3"),
        (GitHub, "/acme/app/issues?q=label:ui,bug", {}, "label:ui,bug"),
        (GitHub, '/acme/app/issues?q=label:"ui","bug"', {}, "filters by"),
        (GitHub, "/acme/app/issues?q=author:ann+author:bo", {}, "more than one author"),
        (GitHub, "/acme/app/issues", {"labels": "ui,bug"}, "repeat --label"),
        (GitLab, "/acme/tools/app/-/issues", {"labels": "ui,bug"}, "Repeat --label"),
        (GitLab, "/acme/tools/app/-/issues?scope=assigned_to_me", {}, "scope=assigned_to_me"),
        (GitLab, "/acme/tools/app/-/work_items?type[]=epic", {}, "epic"),
        (Bugzilla, "/bugs/buglist.cgi?product=App", {"labels": "ui,bug"}, "Repeat --label"),
    ],
)
def test_a_filter_that_cannot_be_applied_is_refused(kind, page, options, message, serve, out):
    with pytest.raises(DataError, match=message):
        import_issues(serve(kind, 20).origin + page, out, **options)


@pytest.mark.parametrize("label", ["ui,bug", 'ui" label:"bug', '27" Screen', "back\\slash"])
def test_a_label_of_github_is_one_name(label, serve, out):
    server = serve(GitHub, 40)
    server.items[2].labels = [label]
    server.items[9].labels = [label]  # no bug
    escaped = label.replace("\\", "\\\\").replace('"', '\\"')
    for page, labels in [
        ("issues", [label.upper(), "bug"]),
        (f"labels/{quote(label)}", ["bug"]),
        ("issues?q=" + quote(f'label:"{escaped}" label:bug'), []),
    ]:
        done = import_issues(f"{server.origin}/acme/app/{page}", out, labels=labels)
        assert numbers(out) == [3]
        assert done.notes[-1].endswith("count of 36: none is missing. The filters keep 1 of those listed.")


def test_the_pages_of_github_that_filter(serve, out):
    server = serve(GitHub, 40)
    assert import_issues(server.origin + "/acme/app/milestones/2.0", out).issues == 20
    import_issues(server.origin + "/acme/app/issues/created_by/ann", out)
    assert server.requests[-1].get("creator") == "ann"


@pytest.mark.parametrize(
    ("types", "count", "wanted"),
    [
        ("type[]=issue", 70, 60),
        ("type%5B%5D=INCIDENT", 70, 10),
        ("type[]=incident&type[]=task", 70, 10),
        ("type[]=issue&type[]=incident", 70, 70),
        ("type[]=issue", 11_900, 10_200),
    ],
)
def test_the_types_of_gitlab(types, count, wanted, serve, out):
    done = import_issues(f"{serve(GitLab, count).url}?{types}", out)
    assert done.issues == wanted
    assert "none is missing" in done.notes[-1]


@pytest.mark.parametrize("links", [None, {"html_url": None, "diff_url": None}])
def test_an_old_github_issue_with_an_empty_pull_request_is_kept(links, serve, out):
    server = serve(GitHub, 5)
    plain = server.record
    server.record = lambda item: plain(item) | {"pull_request": links}
    import_issues(server.url, out)
    assert numbers(out) == [1, 2, 3, 4, 5]
