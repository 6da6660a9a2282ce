"""The ways in which a call can go wrong."""


class CallFailed(Exception):
    """No usable answer, so a write may or may not have happened. The text is ours, and safe to log."""


class NotApplied(CallFailed):
    """Certainly changed nothing: it never left, or was never routed."""


class WrongAddress(NotApplied):
    """A redirect, or no such route."""


class Unintelligible(CallFailed):
    """A read was answered in a shape that we do not know. That never means "absent"."""


class Rejected(Exception):
    """Document360 said no. The text is the vendor's, and may quote the request."""


class UnknownReference(Exception):
    """A group or team member that Document360 does not have."""
