"""The papers' tables beside this project's results. `docs/papers.md` says where and why they differ."""
