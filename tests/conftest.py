import os
from pathlib import Path

# Workers and subprocesses share compiled kernels, away from the user's own cache.
os.environ.setdefault("JAXSRGM_CACHE", str(Path(__file__).parent.parent / ".pytest_cache" / "kernels"))
