"""The first step: the bytes of a file give a table, whatever its format and whatever the command."""
