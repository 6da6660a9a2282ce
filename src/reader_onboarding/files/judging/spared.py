"""What is said of the people whose rows do not count, and who keep their accounts."""

from collections import defaultdict
from collections.abc import Container, Iterator
from datetime import date, timedelta

from reader_onboarding.files.judging.census import Census
from reader_onboarding.files.judging.evidence import Lack, Spared
from reader_onboarding.files.options import option

# HR often changes a leaver's status some days after their last day.
USUAL_DELAY = timedelta(days=7)
_KEPT = "Their rows do not count, and their accounts stay."


def nightly_warnings(census: Census, today: date) -> Iterator[str]:
    """Yields those that come every night, as someone may wrongly have or lack access."""
    if rows := census.spared(Lack.GONE_WITH_NO_LAST_DAY):
        column = next(iter(rows.values())).column
        yield (
            f'"{column}" says that these people are gone, but they have no last day: {_with_values(rows)}.'
            " They are left as they are. Enter their last day. Or, unless that status also covers people"
            f" on leave, list the statuses to keep with {option('where', f'{column}=VALUE')}."
        )
    explained = census.spared(Lack.STILL_TO_START).keys() | census.with_a_status_that_says_gone
    still_active = census.spared(Lack.ACTIVE_AFTER_THE_LAST_DAY).items()
    if rows := {
        who: row for who, row in still_active if row.last_day + USUAL_DELAY <= today and who not in explained
    }:
        column = next(iter(rows.values())).column
        yield (
            f'"{column}" says that these people are active, but their last day has passed:'
            f" {_with_last_days(rows)}. {_KEPT} If they have left, correct their status. If they are back,"
            ' clear their last day, or add the date of the rehire with a second --column "starts=HEADING".'
        )


def warnings_of_losses(
    census: Census, losing: Container[str], today: date, *, deletes: bool
) -> Iterator[str]:
    """Yields those that come only on the night on which these people lose a group."""
    by_cause: dict[tuple[Lack, str, str], dict[str, Spared]] = defaultdict(dict)
    for person, row in census.spared(
        Lack.GONE_BEFORE_THE_LAST_DAY, Lack.UNREADABLE_LAST_DAY, Lack.UNLISTED_VALUE
    ).items():
        if person in losing and needs_a_decision(row, today, deletes=deletes):
            by_cause[row.lack, row.column, row.value][person] = row
    for (lack, column, value), rows in by_cause.items():
        opening = f'"{column}" is "{value}" for these people'
        if lack is Lack.GONE_BEFORE_THE_LAST_DAY:
            yield (
                f"{opening}, but their last day is still to come: {_with_last_days(rows)}."
                " Their rows do not count, and their accounts stay until that day. If that is right,"
                " there is nothing to do. If people keep their access until that day, have --where keep"
                " that value too. Every row with it then needs a last day, or it counts for good."
            )
        elif lack is Lack.UNREADABLE_LAST_DAY:
            yield f"{opening}, which is no date: {', '.join(rows)}. {_KEPT} Enter the day, or clear it."
        else:
            to_keep, to_drop = option("where", f"{column}={value}"), option("where", f"{column}!={value}")
            yield (
                f"{opening}, and no --where names that value: {', '.join(rows)}. {_KEPT}"
                f" If it keeps its access, add {to_keep}, and the next run gives their groups back."
                f" If they have left for good, add {to_drop}."
            )


def needs_a_decision(row: Spared, today: date, *, deletes: bool) -> bool:
    """`deletes` says whether a delete option is on."""
    match row.lack:
        case Lack.GONE_BEFORE_THE_LAST_DAY:
            return row.last_day > today and (deletes or row.is_a_status)
        case Lack.UNREADABLE_LAST_DAY:
            return deletes
        case Lack.UNLISTED_VALUE:
            return deletes or (row.is_a_status and not row.says_gone)
    return False


def notes_of_losses(census: Census, losing: Container[str], today: date, *, deletes: bool) -> Iterator[str]:
    """Names the others who lose a group and keep their account. There is nothing to decide about them."""
    for person, row in census.spared().items():
        if (
            person in losing
            and (deletes or row.is_a_status)
            and not needs_a_decision(row, today, deletes=deletes)
        ):
            why = "their row is hidden" if row.lack is Lack.HIDDEN else f'"{row.column}" is "{row.value}"'
            yield f"{person} keeps their account for now, as {why}."


def _with_values(rows: dict[str, Spared]) -> str:
    return ", ".join(f"{person} ({row.value})" for person, row in rows.items())


def _with_last_days(rows: dict[str, Spared]) -> str:
    return ", ".join(f"{person} ({row.last_day})" for person, row in rows.items())
