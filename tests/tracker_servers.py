"""Trackers on loopback that page, throttle and fail as the services' manuals say."""

import json
import re
import threading
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlencode, urlsplit

START = datetime(2024, 1, 1, 9, tzinfo=UTC)


@dataclass
class Item:
    number: int
    created: datetime
    closed: datetime | None
    bug: bool
    duplicate: bool
    labels: list[str]
    release: str


def items(count):
    """Two issues a moment, so that pages end within a tie. Each ten have a feature and a duplicate."""
    for number in range(1, count + 1):
        created = START + timedelta(hours=5 * (number // 2))
        closed = created + timedelta(hours=2) if number % 3 or number % 10 == 5 else None
        labels = ["ui"] * (number % 4 == 0)
        yield Item(number, created, closed, number % 10 != 0, number % 10 == 5, labels, f"{1 + number % 2}.0")


def iso(when):
    return when and f"{when:%Y-%m-%dT%H:%M:%SZ}"


@dataclass
class Request:
    path: str
    query: dict[str, list[str]]
    headers: dict[str, str]

    def get(self, name, default=None):
        return self.query.get(name, [default])[0]


class Server:
    """`mishaps` maps the number of a request to an answer, `drop`, `cut` or a function to call first."""

    page = ""

    def __init__(self, count=250, tls=None):
        self.items, self.requests, self.mishaps, self.phantoms = list(items(count)), [], {}, 0
        self.http = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.http.tracker = self
        if tls:
            self.http.socket = tls.wrap_socket(self.http.socket, server_side=True)
        self.origin = f"{'https' if tls else 'http'}://127.0.0.1:{self.http.server_port}"
        self.url = self.origin + self.page
        threading.Thread(target=self.http.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.http.shutdown()
        self.http.server_close()

    def linked(self, request, records, **following):
        query = urlencode(request.query | following, doseq=True)
        return (
            200,
            {"Link": f'<{self.origin}{request.path}?{query}>; rel="next"'} if following else {},
            records,
        )


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        tracker, url = self.server.tracker, urlsplit(self.path)
        sent = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "{}")
        query = parse_qs(url.query) | {name: [value] for name, value in sent.items()}
        request = Request(url.path, query, {name.lower(): value for name, value in self.headers.items()})
        tracker.requests.append(request)
        mishap = tracker.mishaps.get(len(tracker.requests), tracker.mishaps.get("all"))
        mishap = mishap(request) if callable(mishap) else mishap
        self.close_connection = mishap in ("drop", "cut")
        if mishap == "drop":
            return
        status, headers, body = mishap if isinstance(mishap, tuple) else tracker.answer(request)
        content = (body if isinstance(body, str) else json.dumps(body)).encode()
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(content)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if mishap == "cut" else content)

    def do_POST(self):
        self.do_GET()

    def log_message(self, *arguments):
        pass


class GitHub(Server):
    page = "/acme/app/issues"
    throttle = (403, {"Retry-After": 7}, {"message": "You have exceeded a secondary rate limit."})

    def chosen(self, labels, release):
        fit = (item for item in self.items if release in (None, item.release))
        return [item for item in fit if not labels or set(labels) <= set(self.labels(item))]

    def labels(self, item):
        return [*item.labels, "bug" if item.bug else "enhancement"]

    def answer(self, request):
        if request.path == "/api/v3/search/issues":
            terms, release = request.get("q"), re.search('milestone:"(.*?)"', request.get("q"))
            low, high = (re.findall(r"created:(\S+)\.\.(\S+)", terms) or [("*", "*")])[0]
            found = self.chosen(re.findall('label:"(.*?)"', terms), release and release[1])
            count = sum(low <= iso(item.created) <= high.replace("*", "9") for item in found)
            return 200, {}, {"total_count": count + self.phantoms, "incomplete_results": False, "items": []}
        if request.path == "/api/v3/repos/acme/app/milestones":
            return 200, {}, [{"number": 11, "title": "1.0"}, {"number": 12, "title": "2.0"}]
        if request.path != "/api/v3/repos/acme/app/issues":
            return 404, {}, {"message": "Not Found"}
        if "page" in request.query:
            return 422, {}, {"message": "Pagination with the page parameter is not supported."}
        release = {None: None, "11": "1.0", "12": "2.0"}[request.get("milestone")]
        found = self.chosen(request.get("labels") and request.get("labels").split(","), release)
        after, size = int(request.get("after", 0)), min(100, int(request.get("per_page", 30)))
        found = [
            item
            for item in found
            if item.number > after and (request.get("state") == "all" or not item.closed)
        ]
        page = found[: size - 1]
        records = [self.record(item) for item in page]
        records += [record | {"number": -after - 1, "pull_request": {"url": ""}} for record in records[:1]]
        return self.linked(request, records, **({"after": page[-1].number} if found[len(page) :] else {}))

    def record(self, item):
        return {
            "number": item.number,
            "title": "A secret plan",
            "state": "closed" if item.closed else "open",
            "state_reason": item.closed and ("duplicate" if item.duplicate else "completed"),
            "labels": [{"name": name} for name in self.labels(item)],
            "type": None,
            "created_at": iso(item.created),
            "closed_at": iso(item.closed),
        }


class GitLab(GitHub):
    page = "/acme/tools/app/-/issues"
    throttle = (429, {"Retry-After": 7, "RateLimit-Remaining": 3}, "Retry later")
    keyset = True

    def answer(self, request):
        resource = request.path.removeprefix("/api/v4/projects/acme%2Ftools%2Fapp/")
        found = self.chosen(
            request.get("labels") and request.get("labels").split(","), request.get("milestone")
        )
        if {"created_after", "created_before"} & set(request.query):
            low, high = request.get("created_after", "0"), request.get("created_before", "9")
            found = [item for item in found if low <= iso(item.created) <= high]
        if resource == "issues" and (kind := request.get("issue_type")):
            found = [item for item in found if self.record(item)["type"].lower() == kind]
        total, size = len(found) + self.phantoms, min(100, int(request.get("per_page", 20)))
        if resource == "issues_statistics":
            return 200, {}, {"statistics": {"counts": {"all": total}}}
        if resource != "issues":
            return 404, {}, {"message": "404 Project Not Found"}
        if request.get("pagination") == "keyset":
            if not self.keyset:
                return 405, {}, {"error": "Keyset pagination is not yet available for this type of request"}
            cursor = int(request.get("cursor", 0))
            found = [item for item in found if item.number > cursor]
            following = {"cursor": found[size - 1].number} if found[size:] else {}
            return self.linked(request, [self.record(item) for item in found[:size]], **following)
        page = int(request.get("page", 1))
        records = [self.record(item) for item in found[size * (page - 1) : size * page]]
        status, headers, body = self.linked(
            request, records, **({"page": page + 1} if found[size * page :] else {})
        )
        return status, headers | ({"X-Total": total} if total <= 10_000 else {}), body

    def record(self, item):
        return {
            "id": 9000 + item.number,
            "iid": item.number,
            "title": "A secret plan",
            "state": "closed" if item.closed else "opened",
            "labels": self.labels(item),
            "type": "INCIDENT" if item.number % 7 == 0 else "ISSUE",
            "created_at": iso(item.created),
            "closed_at": iso(item.closed),
            "_links": {"closed_as_duplicate_of": f"{self.origin}/1" if item.duplicate else None},
        }


class JiraServer(Server):
    page = "/jira/projects/APP/issues"
    throttle = (429, {"Retry-After": 7, "X-RateLimit-Remaining": 0}, {"message": "Rate limit exceeded"})
    window, beyond = 10_000, 500

    def chosen(self, jql):
        found = self.items if re.search('project = "?APP', jql) else []
        for name, sign, value in re.findall(r'(labels|\w+Version|created) ([<>=]+) "?([\w.]+)', jql):
            if name == "created":
                moment = datetime.fromtimestamp(int(value) / 1000, UTC)
                found = [item for item in found if (item.created >= moment) == (sign == ">=")]
            else:
                found = [
                    item for item in found if value in (item.labels if name == "labels" else [item.release])
                ]
        return found

    def answer(self, request):
        if request.path != "/jira/rest/api/2/search":
            return 404, {}, "<html>Not found</html>"
        found, start = self.chosen(request.get("jql")), int(request.get("startAt", 0))
        page = found[start : start + min(700, int(request.get("maxResults", 50)))]
        if start + len(page) > self.window:
            if self.beyond == 500:
                return 500, {}, {"errorMessages": ["Result window is too large"]}
            page = []
        issues = [self.record(item, request) for item in page]
        return (
            200,
            {"Retry-After": 0},
            {"startAt": start, "total": len(found) + self.phantoms, "issues": issues},
        )

    def record(self, item, request):
        def local(when):
            return when and f"{when.astimezone(timezone(timedelta(hours=1))):%Y-%m-%dT%H:%M:%S.000%z}"

        fields = {
            "summary": "A secret plan",
            "created": local(item.created),
            "resolutiondate": local(item.closed),
            "issuetype": {"name": "Bug" if item.bug else "Story"},
            "status": {"name": "Done" if item.closed else "To Do"},
            "resolution": item.closed and {"name": "Duplicate" if item.duplicate else "Fixed"},
            "labels": item.labels,
        }
        asked = {name: fields[name] for name in request.get("fields").split(",")}
        return {"id": str(item.number), "key": f"APP-{item.number}", "fields": asked}


class JiraCloud(JiraServer):
    page = "/jira/software/c/projects/APP/boards/1"
    cloud_id, knows_token = "11111111-2222-3333-4444-555555555555", True

    def answer(self, request):
        # The name at the gateway is told only over TLS, which the tests use with a stand-in for the gateway.
        if request.path == "/_edge/tenant_info" and self.origin.startswith("https"):
            return 200, {}, {"cloudId": self.cloud_id}
        if request.headers.get("authorization", "").startswith("Bearer"):
            return 403, {}, {"error": "Failed to parse Connect Session Auth Token"}
        if request.path == "/rest/api/3/myself":
            return (
                (200, {}, {"active": True}) if self.knows_token else (401, {}, "Client must be authenticated")
            )
        return self.search(request)

    def search(self, request):
        found = self.chosen(request.get("jql", ""))[: None if self.knows_token else 2]  # a stranger sees two
        if request.path == "/rest/api/3/search/approximate-count":
            return 200, {}, {"count": len(found) + self.phantoms}
        if request.path != "/rest/api/3/search/jql":
            return 410, {}, {"errorMessages": ["The requested API has been removed."]}
        start = int(request.get("nextPageToken", "t0")[1:])
        stop = start + (100 if start else 37)  # a short page is not the end
        following = {"nextPageToken": f"t{stop}"} if found[stop:] else {}
        issues = [self.record(item, request) for item in found[start:stop]]
        return 200, {}, {"issues": issues, "isLast": not following} | following


class Gateway(JiraCloud):
    def answer(self, request):
        if not request.path.startswith(prefix := f"/ex/jira/{self.cloud_id}/"):
            return 404, {}, {"message": "Not Found"}
        if request.path.endswith("/myself"):
            return 401, {}, {"message": "Unauthorized" + "; scope does not match" * self.knows_token}
        return self.search(replace(request, path=request.path[len(prefix) - 1 :]))


class Bugzilla(Server):
    page = "/bugs/buglist.cgi?product=App&resolution=---&list_id=5"
    throttle = (429, {"Retry-After": 7}, "<html>Too many requests</html>")
    several_histories, version, max_search_results = True, "5.2", 10_000

    def answer(self, request):
        if request.path == "/bugs/rest/version":
            return 200, {}, {"version": self.version}
        if bug := re.fullmatch(r"/bugs/rest/bug/(\d+)/history", request.path):
            numbers = {bug[1], *(request.query.get("ids", ()) if self.several_histories else ())}
            return 200, {}, {"bugs": [self.history(self.items[int(number) - 1]) for number in numbers]}
        if request.path != "/bugs/rest/bug" or request.get("product") != "App":
            return 200, {}, {"error": True, "message": "There is no such product.", "code": 106}
        release = request.get("version", request.get("target_milestone"))
        found = [item for item in self.searched(request) if release in (None, item.release)]
        found = [item for item in found if request.get("keywords") in (None, *item.labels)]
        return self.listed(
            request, [item for item in found if not (request.get("resolution") and item.closed)]
        )

    def searched(self, request):
        """The custom search and the charts. The API adds rows of its own, numbered by counting the others."""

        def rows(*names):
            ids = [name.removeprefix(names[0]) for name in request.query if re.match(rf"{names[0]}\d", name)]
            return {at: [request.get(name + at) for name in names] for at in ids}

        custom, charts = rows("f", "o", "v"), rows("field", "type", "value").values()
        added = [("creation_ts", "greaterthaneq", request.get("creation_time"))]
        added += [(role, "anywordssubstr", request.get(role)) for role in ("reporter", "longdesc")]
        custom |= {str(at): row for at, row in enumerate((row for row in added if row[2]), len(custom) + 1)}
        join = any if custom and request.get("j_top") == "OR" else all
        found = (item for item in self.items if join(self.meets(item, *row) for row in custom.values()))
        return [item for item in found if all(self.meets(item, *row) for row in charts)]

    def meets(self, item, field, operator, value):
        own = {
            "bug_id": str(item.number),
            "creation_ts": iso(item.created),
            "keywords": "".join(item.labels),
            "version": item.release,
            "resolution": self.record(item)["resolution"],
            "reporter": "jo" * (item.number % 3) + "ann@example.invalid",
            "longdesc": "crash " * (item.number % 2 == 0) + "slow" * (item.number % 5 == 0),
        }[field]
        if operator.endswith("wordssubstr"):
            return (all if operator.startswith("all") else any)(word in own for word in value.split())
        return own >= value if operator == "greaterthaneq" else own == value

    def listed(self, request, found):
        start, asked = int(request.get("offset", 0)), request.get("include_fields").split(",")
        size = min(int(request.get("limit")) or self.max_search_results, self.max_search_results)
        if asked == ["id"]:
            ids = range(len(found) + self.phantoms)[start : start + size]
            return 200, {}, {"bugs": [{"id": number} for number in ids]}
        records = map(self.record, found[start : start + min(600, size)])
        return 200, {}, {"bugs": [{name: bug[name] for name in asked if name in bug} for bug in records]}

    def record(self, item):
        return {
            "id": item.number,
            "summary": "A secret plan",
            "creation_time": iso(item.created),
            "last_change_time": "2040-01-01T00:00:00Z",
            "status": "RESOLVED" if item.closed else "CONFIRMED",
            "resolution": "" if not item.closed else "DUPLICATE" if item.duplicate else "FIXED",
            "severity": "normal" if item.bug else "enhancement",
        }

    def history(self, item):
        steps = [(item.created, "WONTFIX"), (item.created, ""), (item.closed, "FIXED")]
        history = [
            {"when": iso(when), "changes": [{"field_name": "resolution", "added": to}]} for when, to in steps
        ]
        later = {"when": "2040-01-01T00:00:00Z", "changes": [{"field_name": "cc", "added": "someone"}]}
        return {"id": item.number, "history": [*history, later]}


class RedHat(Bugzilla):
    version = "5.0.4.rh69"

    def listed(self, request, found):
        if request.get("Bugzilla_api_key"):
            return 400, {}, {"error": True, "message": "Use the header Authorization."}
        status, headers, body = super().listed(request, found)
        return status, headers, body | {"total_matches": len(found)}


class Mozilla(Bugzilla):
    version = "20260713.1"

    def listed(self, request, found):
        if request.get("count_only"):
            return 200, {}, {"bug_count": min(len(found) + self.phantoms, self.max_search_results)}
        return super().listed(request, found)

    def record(self, item):
        kind = "defect" if item.bug else "task"
        return super().record(item) | {"cf_last_resolved": iso(item.closed), "type": kind, "severity": "S3"}
