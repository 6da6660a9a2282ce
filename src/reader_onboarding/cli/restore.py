"""`readers send --restore`: what it says and asks before it sends."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from reader_onboarding.cli import terminal
from reader_onboarding.cli.shared.undo import Undo
from reader_onboarding.cli.terminal import ask, notice, tell_each
from reader_onboarding.errors import Stops
from reader_onboarding.files.meaning.entries import Entry
from reader_onboarding.operations.restoring import Restoration, restoration, with_sign_in
from reader_onboarding.operations.stack import Stack
from reader_onboarding.phrases import counted, people, some
from reader_onboarding.rules.past import KEPT_FOR


def find_losses(stack: Stack, entries: Iterable[Entry], since: float) -> Restoration:
    if since < stack.clock.now() - KEPT_FOR:
        notice("Warning: the ledger knows only of what was lost in the last 30 days.")
    stack.wait_out_429s()
    found = restoration(stack, entries, terminal, since)
    if found.on_the_bulk_queue:
        notice(
            f"Warning: BulkQueue still has {counted(found.on_the_bulk_queue, 'message')}. If they are these"
            f" removals, run `{stack.command('cancel')}` first, so that fewer people are deleted"
            " and mailed again."
        )
    tell_each(found.given_back)
    for each in found.left_out + found.warnings:
        notice(f"Warning: {each.problem}.")
    if found.lost_nothing and found.removals_may_wait and not found.leaves_waiting_removals:
        notice(
            f"{people(found.lost_nothing)} lost nothing so far. A removal may still wait,"
            " so each reader among them gets a message that keeps what they have."
        )
    elif found.lost_nothing:
        notice(f"{people(found.lost_nothing)} lost nothing since then.")
    if found.already_undone:
        notice(f"For {people(found.already_undone)}, this has been undone already.")
    return found


def with_sign_ins(
    stack: Stack, found: Restoration, undo: Undo, since: float, *, may_ask: bool
) -> list[Entry]:
    """Returns the entries, once the user has said how those sign in of whom that is not on record."""
    uses_sso = undo.sso
    if found.unknown_sign_ins and uses_sso is None:
        whom = some(found.unknown_sign_ins.values())
        cause = f"It is not on record how these people signed in, and they may be invited again: {whom}."
        if not may_ask:
            raise Stops(
                [
                    f"Nothing was sent. {cause}",
                    f"If they use SSO, run `{replace(undo, sso=True).command(stack, since)}`",
                    f"If they have passwords, run `{replace(undo, sso=False).command(stack, since)}`",
                ]
            )
        uses_sso = ask(f"{cause} Do they use SSO? If not, they get a password.")
    return [
        replace(each, data=with_sign_in(each.data or {}, uses_sso=bool(uses_sso)))
        if place in found.unknown_sign_ins
        else each
        for place, each in enumerate(found.entries)
    ]


def further_undos(stack: Stack, found: Restoration, undo: Undo) -> Iterator[str]:
    """Yields a warning for each later removal that a repeated undo leaves alone, as it may be rightful."""
    if found.lost_again_at:
        yield (
            "This undo gives nothing back to those who have lost access again. Only if that was wrong too,"
            f" run `{undo.command(stack, min(found.lost_again_at))}`.{_for_only_some(undo)}"
        )
    if found.not_kept:
        yield (
            f"A removal may still wait, and this undo does not stop it for {', '.join(found.not_kept)}."
            " Only if none of them should lose access now,"
            f" run `{undo.command(stack, found.started_at)}`.{_for_only_some(undo)}"
        )


def _for_only_some(undo: Undo) -> str:
    return "" if undo.file is None else " For only some of them, run it on a file of just those."
