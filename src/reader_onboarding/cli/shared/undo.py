"""The command that gives back what another one takes."""

import shlex
from dataclasses import dataclass
from datetime import UTC, datetime

from reader_onboarding.files.entries import ReadOptions
from reader_onboarding.files.headings import field_name
from reader_onboarding.operations.stack import DEFAULT_NAME


@dataclass(frozen=True)
class Undo:
    """What names the same people on the same stack: either `email`, or `file` and how it is read."""

    email: str | None
    file: str | None
    how: ReadOptions
    skip_invalid: bool
    invited_by: str | None
    stack_name: str
    region: str | None
    profile: str | None

    def command(self, since: float) -> str:
        moment = datetime.fromtimestamp(since, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        words = ["readers", "send", *self._people(), "--restore", "--since", moment]
        if self.invited_by:
            words += ["--invited-by", self.invited_by]
        return shlex.join(words + self._stack())

    def cancel_command(self) -> str:
        return shlex.join(["readers", "cancel", *self._stack()])

    def _stack(self) -> list[str]:
        words = []
        options = {
            "--stack": None if self.stack_name == DEFAULT_NAME else self.stack_name,
            "--region": self.region,
            "--profile": self.profile,
        }
        for flag, value in options.items():
            if value:
                words += [flag, value]
        return words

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
