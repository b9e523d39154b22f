"""Proxies, certificates and tokens. A service's name leads, through a proxy on loopback, to its stand-in."""

import ssl

import httpx
import pytest
import trustme
from tracker_fixtures import TOKEN, out, serve, waits  # noqa: F401
from tracker_proxies import Connect, Socks

from jaxsrgm import DataError, import_issues
from jaxsrgm.trackers._network import open_route
from tracker_servers import Bugzilla, Gateway, GitLab, JiraCloud, Mozilla, RedHat

HOST = "git.example.invalid"
URL = f"https://{HOST}{GitLab.page}"


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


@pytest.fixture
def secure(serve, authority, tmp_path, monkeypatch):
    """Starts a stand-in with a certificate for a name, from an authority that SSL_CERT_FILE names."""
    authority.cert_pem.write_to_path(tmp_path / "company.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "company.pem"))

    def start(kind, host):
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert(host).configure_cert(context)
        return serve(kind, 5, context)

    return start


@pytest.fixture
def internet(secure, serve, monkeypatch):
    """Starts a stand-in that is reached by its name."""
    proxy = serve(Connect, {})
    monkeypatch.setenv("HTTPS_PROXY", proxy.address)
    return lambda kind, host: proxy.servers.setdefault(host, secure(kind, host))


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"])
def test_an_unknown_authority_is_named_and_the_advice_works(variable, secure, out, monkeypatch, waits):
    server = secure(GitLab, "127.0.0.1")
    monkeypatch.delenv("SSL_CERT_FILE")
    with pytest.raises(DataError, match=r"certificate of 127.0.0.1 is not trusted.*SSL_CERT_FILE"):
        import_issues(server.url, out)
    assert (waits, server.requests) == ([], [])
    monkeypatch.setenv(variable, str(out.with_name("company.pem")))
    assert import_issues(server.url, out).issues == 5
    monkeypatch.setenv(variable, str(out))
    with pytest.raises(DataError, match=f"{variable} names .* no file of certificates"):
        import_issues(server.url, out)


def test_the_store_of_the_system_is_trusted(secure, out, monkeypatch):
    server = secure(GitLab, "127.0.0.1")
    monkeypatch.delenv("SSL_CERT_FILE")
    store = out.with_name("company.pem")
    monkeypatch.setattr(ssl.SSLContext, "set_default_verify_paths", lambda c: c.load_verify_locations(store))
    assert import_issues(server.url, out).issues == 5


def test_a_certificate_for_another_name_is_refused(secure, out):
    with pytest.raises(DataError, match=r"not trusted.*mismatch"):
        import_issues(secure(GitLab, HOST).url, out)


@pytest.mark.parametrize(
    ("kind", "variable", "start"),
    [
        (Connect, "HTTPS_PROXY", "http://me:pa%40ss@"),
        (Socks, "ALL_PROXY", "socks5://"),
        (Socks, "all_proxy", "socks://"),
        (Socks, "https_proxy", "socks5h://me:pa%40ss@"),
    ],
)
def test_proxies(kind, variable, start, secure, serve, out, monkeypatch):
    proxy = serve(kind, {HOST: secure(GitLab, HOST)}, "me:pa@ss" * ("@" in start))
    monkeypatch.setenv(variable, start + proxy.address)
    monkeypatch.setenv("HTTP_PROXY", "socks4://127.0.0.1")  # neither of these concerns the request
    monkeypatch.setenv("NO_PROXY", "localhost,fc00::/7,[::1]")
    assert import_issues(URL, out).issues == 5


@pytest.mark.parametrize(
    ("kind", "start", "message"),
    [
        (Connect, "http://me:wrong@", "through the proxy 127.0.0.1:.* of ALL_PROXY failed .407"),
        (Socks, "socks5://me:wrong@", "through the proxy .*Invalid username/password"),
        (Connect, "socks5://me:wrong@", "through the proxy .*Malformed reply"),
        (Socks, "socks4://me:wrong@", "ALL_PROXY must be .*socks5://.*NO_PROXY"),
        (Socks, "socks5://me:wrong/", "ALL_PROXY must be"),
    ],
)
def test_a_proxy_that_fails_is_named(kind, start, message, serve, out, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", start + serve(kind, {}, "me:right").address)
    with pytest.raises(DataError, match=message) as caught:
        import_issues(URL, out)
    assert "wrong" not in str(caught.value)


def test_a_silent_socks_proxy_is_given_up(serve, out, monkeypatch):
    proxy = serve(Socks, {})
    proxy.greet = lambda heard, say: heard.read() and None  # until the import hangs up
    monkeypatch.setenv("ALL_PROXY", f"socks5://{proxy.address}")
    monkeypatch.setattr("jaxsrgm.trackers._network._TIMEOUT", httpx.Timeout(0.05))
    with pytest.raises(DataError, match=r"through the proxy .* failed .timed out"):
        import_issues(URL, out)


def test_no_proxy_is_used_for_loopback_or_where_it_is_excluded(serve, out, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", "socks4://127.0.0.1")
    assert import_issues(serve(GitLab, 5).url, out).issues == 5
    monkeypatch.setenv("NO_PROXY", HOST)
    assert open_route(httpx.URL(URL)).via == ""


@pytest.mark.parametrize(
    ("kind", "host", "header"),
    [
        (RedHat, "bugzilla.redhat.com", "authorization"),
        (RedHat, "bugs.example.invalid", "authorization"),
        (Mozilla, "bugzilla.mozilla.org", "x-bugzilla-api-key"),
        (Mozilla, "bugs.example.invalid", "x-bugzilla-api-key"),
    ],
)
def test_a_fork_of_bugzilla_gets_its_key_in_a_header_alone(kind, host, header, internet, out, monkeypatch):
    server = internet(kind, host)
    monkeypatch.setenv("BUGZILLA_API_KEY", TOKEN)
    assert import_issues(f"https://{host}{Bugzilla.page}", out).issues == 5
    assert all(TOKEN in request.headers[header] for request in server.requests if "/bug" in request.path[5:])
    assert TOKEN not in str([request.query for request in server.requests])


@pytest.fixture
def jira(internet, monkeypatch):
    """A site under two names, which does not know the token, and the gateway."""
    for host in ("acme.atlassian.net", "jira.example.invalid"):
        internet(JiraCloud, host).knows_token = False
    monkeypatch.setenv("JIRA_TOKEN", TOKEN)
    return internet(Gateway, "api.atlassian.com")


@pytest.mark.parametrize("email", ["me@example.invalid", ""])
@pytest.mark.parametrize(
    "site", ["acme.atlassian.net", "jira.example.invalid", f"api.atlassian.com/ex/jira/{JiraCloud.cloud_id}"]
)
def test_a_scoped_token_goes_through_the_gateway(site, email, jira, out, monkeypatch):
    monkeypatch.setenv("JIRA_EMAIL", email)
    assert import_issues(f"https://{site}/browse/APP", out).issues == 5
    assert jira.requests[-1].headers["authorization"].split()[0] == ("Basic" if email else "Bearer")


def test_a_classic_token_stays_with_its_site(internet, out, monkeypatch):
    internet(JiraCloud, "acme.atlassian.net")
    gateway = internet(Gateway, "api.atlassian.com")
    monkeypatch.setenv("JIRA_TOKEN", TOKEN)
    monkeypatch.setenv("JIRA_EMAIL", "me@example.invalid")
    assert (import_issues("https://acme.atlassian.net/browse/APP", out).issues, gateway.requests) == (5, [])


def test_a_token_that_nobody_knows_imports_no_strangers_view(jira, out):
    jira.knows_token = False
    with pytest.raises(DataError, match=r"HTTP 401.*JIRA_TOKEN.*read:jira-work.*set JIRA_EMAIL"):
        import_issues("https://acme.atlassian.net/browse/APP", out)
