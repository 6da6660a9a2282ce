"""The command that gives back what another one takes."""

from dataclasses import dataclass
from datetime import UTC, datetime

from reader_onboarding.files.options import ReadOptions
from reader_onboarding.messages.headings import field_name
from reader_onboarding.operations.stack import Stack


@dataclass(frozen=True)
class Undo:
    """What names the same people: either `email`, or `file` and how it is read."""

    email: str | None
    file: str | None
    how: ReadOptions
    skip_invalid: bool
    invited_by: str | None
    # How those sign in of whom that is not on record. None if the undo has to ask.
    sso: bool | None = None

    def command(self, stack: Stack, since: float) -> str:
        moment = datetime.fromtimestamp(since, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        words = ["send", *self._people(), "--restore", "--since", moment]
        if self.invited_by:
            words += ["--invited-by", self.invited_by]
        if self.sso is not None:
            words.append("--sso" if self.sso else "--no-sso")
        return stack.command(*words)

    def _people(self) -> list[str]:
        if self.file is None:
            return ["--email", self.email or ""]
        how = self.how
        words = ["-", "--yes"] if self.file == "-" else [self.file]
        values = {
            "--encoding": [how.encoding] if how.encoding else [],
            "--sheet": list(how.sheets),
            "--header-line": [str(each) for each in how.header_lines],
            "--column": [f"{field_name(path)}={heading}" for path, heading in how.columns],
            "--ignore-column": list(how.ignored_columns),
            "--where": [f"{each.heading}{'!=' if each.excludes else '='}{each.value}" for each in how.where],
        }
        for flag, given in values.items():
            for value in given:
                words += [flag, value]
        if how.visible_rows:
            words.append("--visible-rows")
        if self.skip_invalid:
            words.append("--skip-invalid")
        return words
