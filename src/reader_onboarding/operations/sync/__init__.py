"""What only `readers sync` does: compare a file with the reader list, and plan the difference."""
