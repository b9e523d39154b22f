"""Results for people and for files: the summary in words, the HTML page, tables and saved results."""
