"""One module a file format: text in or text out, and no algorithms."""
