"""From bytes to text. A file does not say which code page it is in, and none is guessed."""

import json
import re


class Undecodable(Exception):
    """The text continues a sentence that starts with the file's name."""


def decode(data: bytes, code_page: str | None = None) -> str:
    """Reads UTF-8, UTF-16 or UTF-32. `code_page` takes the place of UTF-8 that has no byte-order mark."""
    encoding: str = json.detect_encoding(data)
    if code_page and encoding == "utf-8":
        encoding = code_page
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        lines = re.split(r"\r\n?|\n", error.object[: error.start].decode(encoding, "replace"))
        raise Undecodable(
            f"line {len(lines)} is not valid {encoding.removesuffix('-sig').upper()}."
        ) from None
    # Joined files keep a mark at each seam, and DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")
