"""People's accounts as Document360 has them now, for the fewest calls."""

from collections.abc import Callable, Collection

from reader_onboarding.document360.api import Api
from reader_onboarding.document360.reader_list import pages_of_readers
from reader_onboarding.messages.addresses import identity
from reader_onboarding.operations.observer import Observer
from reader_onboarding.rules.reader import Reader

# For more people than this, reading the whole list is cheaper in all but the largest projects.
MOST_SEARCHES = 5


def look_up(api: Api, emails: Collection[str], user: Observer) -> dict[str, list[Reader]]:
    """Returns each person's accounts, by the identity of their address."""
    people = set(map(identity, emails))
    if len(people) <= MOST_SEARCHES:
        return {person: api.accounts(person) for person in people}
    found = read_the_list(api, user, lambda email: identity(email) in people)
    return {person: found.get(person, []) for person in people}


def read_the_list(
    api: Api, user: Observer, is_wanted: Callable[[str], bool] = lambda email: True
) -> dict[str, list[Reader]]:
    """Returns the accounts of the readers whose address is wanted, by the identity of that address."""
    accounts: dict[str, list[Reader]] = {}
    with user.progress("Reading Document360") as advance:
        for page in pages_of_readers(api, is_wanted):
            for reader in page:
                accounts.setdefault(identity(reader.email or ""), []).append(reader)
            advance(1)
    return accounts
