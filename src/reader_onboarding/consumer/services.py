"""The parts that the work for a person needs."""

from dataclasses import dataclass

from reader_onboarding.clock import Clock
from reader_onboarding.consumer.directory import Directory
from reader_onboarding.consumer.gate import Gate
from reader_onboarding.consumer.names import Names
from reader_onboarding.consumer.trouble import Trouble
from reader_onboarding.document360.api import Api
from reader_onboarding.settings import Settings
from reader_onboarding.state.health import Health
from reader_onboarding.state.ledger import Ledger
from reader_onboarding.state.removals import Removals


@dataclass(frozen=True)
class Services:
    """What a container has for all people."""

    api: Api
    ledger: Ledger
    directory: Directory
    names: Names
    gate: Gate
    health: Health
    removals: Removals
    trouble: Trouble
    clock: Clock
    settings: Settings
