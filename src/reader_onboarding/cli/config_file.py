"""`--config FILE`: a command's own options, read from TOML."""

import re
import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

from pydantic import TypeAdapter, ValidationError
from typer.core import TyperOption

from reader_onboarding.cli.help import PlainCommand
from reader_onboarding.errors import Exit, Stop, Stops
from reader_onboarding.files.formats.encodings import Undecodable, decode

# Without these, one file serves the preview and the night, in staging and in production.
OF_ONE_RUN = ("yes", "force", "as-of", "preview", "wait", "json", "config", "stack", "region", "profile")

MAX_BYTES = 64 * 1024
MAX_LEVELS = 100
_TEXT_OR_COMMENT = re.compile(
    r"""["]{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*"""
)
# By the type of pydantic's error.
_WANTED = {
    "string_type": "text in quotation marks",
    "int_type": "a whole number",
    "float_type": "a number",
    "bool_type": "true or false",
}


class _Option(NamedTuple):
    is_repeatable: bool
    # The annotation of the command's parameter.
    kind: Any
    # For a flag that has two sides: the other one.
    opposite: str | None


class CommandWithConfig(PlainCommand):
    """Puts the file's options before those of the command line, which so add to a list or replace a value."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given, _, in_order = self.make_parser(ctx).parse_args(list(args))
        if [each.name for each in in_order].count("config") > 1:
            raise Stop("Give only one --config. Put the options of both files in one.", Exit.USAGE)
        if given.get("config") is not None:
            args = [*_arguments_in(given["config"], self._options()), *args]
        return super().parse_args(ctx, args)

    def _options(self) -> dict[str, _Option]:
        kinds = get_type_hints(self.callback)
        options = {}
        for each in self.params:
            if isinstance(each, TyperOption):
                flag, opposite = each.opts[0], next(iter(each.secondary_opts), None)
                option = _Option(each.multiple, kinds[str(each.name)], opposite)
                options[flag.removeprefix("--")] = option
                if opposite:
                    options[opposite.removeprefix("--")] = option._replace(opposite=flag)
        return options


def _arguments_in(name: str, options: Mapping[str, _Option]) -> list[str]:
    """Returns the file as a command line. Stops with every key that is wrong."""
    arguments, problems = [], []
    for key, value in _settings_in(name).items():
        try:
            arguments += _arguments_for(key, value, options)
        except ValueError as error:
            problems.append(f'{name}: "{key}" {error}.')
    if problems:
        raise Stops(problems, Exit.USAGE)
    return arguments


def _settings_in(name: str) -> dict[str, Any]:
    try:
        with Path(name).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise Stop(f"--config: {name} is larger than {MAX_BYTES // 1024} KiB.", Exit.USAGE)
        text = decode(data)
        # Each of these signs opens a level, and tomllib is slow or fails at a great depth.
        if len(re.findall(r"[.\[{]", _TEXT_OR_COMMENT.sub("", text))) > MAX_LEVELS:
            raise Stop(f"--config: {name} is nested too deeply. It needs only keys and lists.", Exit.USAGE)
        return tomllib.loads(text)
    except OSError as error:
        raise Stop(f"--config: {name} cannot be read: {error.strerror}.", Exit.USAGE) from None
    except Undecodable as problem:
        raise Stop(f"--config: {name} {problem} Save it as UTF-8.", Exit.USAGE) from None
    except ValueError as error:
        raise Stop(f"{name} is not TOML: {error}.", Exit.USAGE) from None


def _arguments_for(key: str, value: object, options: Mapping[str, _Option]) -> list[str]:
    """Raises ValueError, with words that can follow the key."""
    if key in OF_ONE_RUN:
        raise ValueError(f"belongs to one run. Pass --{key} on the command line")
    if key not in options:
        [nearest] = get_close_matches(key.lower(), options.keys() - OF_ONE_RUN, n=1, cutoff=0)
        raise ValueError(f'is not an option. The nearest is "{nearest}"')
    value = _checked(value, options[key])
    if isinstance(value, bool):
        flag = f"--{key}" if value else options[key].opposite
        return [flag] if flag else []
    return [f"--{key}={each}" for each in (value if isinstance(value, list) else [value])]


def _checked(value: object, option: _Option) -> object:
    if option.is_repeatable and not isinstance(value, list):
        value = [value]
    # Such an option may take a number or a share, as --max-losses does.
    if type(value) is int and option.kind == str | None:
        value = str(value)
    try:
        return TypeAdapter(option.kind).validate_python(value, strict=True)
    except ValidationError as error:
        wanted = _WANTED.get(error.errors()[0]["type"], "of another type")
        raise ValueError(f"must be {wanted}") from None
