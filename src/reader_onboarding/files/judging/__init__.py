"""The third step: a command judges whether the file means exactly one set of people."""
