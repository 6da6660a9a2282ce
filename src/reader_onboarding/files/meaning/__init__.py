"""The second step: the options and the headings give a table's columns their meaning."""
