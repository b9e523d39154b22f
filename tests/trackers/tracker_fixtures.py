"""What the import's tests share. Waits are recorded, not waited."""

import csv
import os

import pytest

from jaxsrgm.trackers import _client

TOKEN = "s3cr3t/T0ken"


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    ours = ("GH_", "GITHUB_", "GITLAB_", "JIRA_", "BUGZILLA_", "SSL_CERT_")
    for name in list(os.environ):
        if name.startswith(ours) or name.upper().endswith(("_PROXY", "_CA_BUNDLE")):
            monkeypatch.delenv(name)
    monkeypatch.setattr(_client, "sleep", (recorded := []).append)
    return recorded


@pytest.fixture
def serve():
    servers = []

    def start(kind, *arguments, **options):
        servers.append(kind(*arguments, **options))
        return servers[-1]

    yield start
    for server in servers:
        server.close()


@pytest.fixture
def out(tmp_path):
    return tmp_path / "issues.csv"


def numbers(path):
    with open(path, encoding="utf-8") as file:
        return [int(row["id"].removeprefix("APP-")) for row in csv.DictReader(file)]
