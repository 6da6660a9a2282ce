"""Small files, and what `--dry-run` says of them."""

import io
import re
import shlex
import zipfile

KAI, NOOR = "kai@example.com", "noor@example.com"
BOTH = [(KAI, "Kai", "Berg"), (NOOR, "Noor", "Said")]


def people(result):
    assert result.code == 0, result.err
    return [(each["email_id"], each.get("first_name"), each.get("last_name")) for each in result.messages]


def advice(result, after):
    """The options that follow those words, as a shell would pass them."""
    assert (result.code, result.out) == (1, "")
    found = re.findall(re.escape(after) + r"""((?: --[\w-]+ (?:"[^"]*"|'[^']*'|\d+))+)""", result.err)
    assert found, result.err
    return shlex.split(" ".join(found))


def zipped(members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as files:
        for name, content in members.items():
            files.writestr(name, content)
    return archive.getvalue()


def ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="People">{rows}</table:table></office:spreadsheet></office:body></office:document-content>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": content,
        }
    )


def ods_row(*cells, skip=0):
    gap = f'<table:table-cell table:number-columns-repeated="{skip}"/>' * bool(skip)
    return (
        f"<table:table-row>{gap}"
        + "".join(
            f'<table:table-cell office:value-type="string"><text:p>{each}</text:p></table:table-cell>'
            for each in cells
        )
        + "</table:table-row>"
    )
