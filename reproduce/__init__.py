"""The papers' tables and figures, from this project's results.

`docs/papers.md` says where and why they differ.
"""
