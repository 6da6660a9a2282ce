"""From the bytes of a file to its rows or objects: encodings, CSV, JSON and workbooks."""
