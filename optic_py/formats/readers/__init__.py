"""One module for each format that is read. `source` alone decodes bytes."""
