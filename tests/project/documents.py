"""The examples in a Markdown page. As a script, it runs those of one page and prints their output as JSON.

A `text` block is the output of the example before it. Python examples share their names within a page.
"""

import contextlib
import io
import json
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

from tracker_servers import GitHub

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
STAND_INS = """
set -euo pipefail
pip() { :; }  # test_packaging.py installs the package
gh() { cat "$SAMPLES/github.json"; }
srun() { shift; "$@" --coordinator "localhost:$PORT" --hosts 1 --host-index 0; }
"""


def furnish():
    """The files that the examples name."""
    import pandas as pd

    import jaxsrgm as srgm

    for folder in ("data", "examples"):
        Path(folder).symlink_to(ROOT / folder)
    counts = srgm.datasets.load("tandem-1").to_frame()
    counts.to_csv("faults.csv", index=False)
    counts.to_excel("projects.xlsx", sheet_name="J1", index=False)
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(srgm.datasets.load("ntds").times, "D")
    pd.DataFrame({"Created": days, "Priority": "Major"}).to_csv("jira.csv", index=False)


def shell(code):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    variables = {
        "PATH": path,
        "PORT": str(port),
        "SCRATCH": "scratch",
        "GITHUB_STEP_SUMMARY": "summary.md",
        "SAMPLES": str(ROOT / "tests" / "samples"),
    }
    command = ["bash", "-c", STAND_INS + code]
    return subprocess.run(
        command, env=os.environ | variables, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def outputs(page):
    """What each block prints. The address of a tracker is replaced by that of a stand-in on loopback."""
    names = {"__name__": "__main__"}
    with contextlib.closing(GitHub(60)) as tracker:
        for language, code in BLOCK.findall(page.read_text()):
            if language == "yaml":  # a pipeline's job
                language, code = "sh", "\n".join(re.findall(r"- run: (.*)", code))
            code = code.replace(
                "https://github.com/OWNER/REPOSITORY",
                f"{tracker.url} --tracker github" if language == "sh" else tracker.url,
            )
            code = re.sub(
                r"import_issues\((\"http.*?\")(.*)\)", r'import_issues(\1\2, tracker="github")', code
            )
            if language == "python":
                with contextlib.redirect_stdout(io.StringIO()) as printed:
                    exec(compile(code, page.name, "exec"), names)
                yield printed.getvalue()
            else:
                assert language in ("sh", "text"), f"a block in {language!r} would not be run"
                yield shell(code) if language == "sh" else ""


if __name__ == "__main__":
    furnish()
    print(json.dumps(list(outputs(Path(sys.argv[1])))))
