"""Files and objects: `readers`, `writers`, and `loading`, which picks a reader."""
