"""One request, its defaults and its run. Nothing here knows of terminals, files or pages."""
