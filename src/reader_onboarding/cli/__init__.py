"""The operator's command, `readers`. Never deployed."""

import sys


def main() -> None:
    try:
        from reader_onboarding.cli.app import run
    except ModuleNotFoundError as error:
        sys.exit(f'The command is an extra, and {error.name} is missing. Install the package as ".[cli]".')
    sys.exit(run(sys.argv[1:]))
