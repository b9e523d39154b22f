"""With this folder on PYTHONPATH, a deprecation that the project's own call raises is an error.

Python imports it into every process, so it holds for the commands that the tests start too. What one library
raises for another's call is not ours to mend.
"""

import warnings

for category in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
    warnings.filterwarnings("error", category=category, module=r"jaxsrgm(_kernels)?(\.|$)")
