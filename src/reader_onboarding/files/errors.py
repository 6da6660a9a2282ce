"""Why a file cannot be read at all."""


class BadFile(Exception):
    """Nothing in the file can be trusted. Each argument continues a sentence that starts with its name."""


class NoRows(BadFile):
    """The file is in order, but has nobody in it, or nobody whom --where keeps."""


class BadOption(BadFile):
    """An option is written wrongly, which only the file's headings could show."""
