"""What a column's heading, or another system's JSON key, says that it holds."""

import re
import unicodedata
from difflib import get_close_matches
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

# No pattern sees more of a heading than this, as some of them are slow on long text.
MAX_HEADING = 200

# Where a value goes in a message.
Path = tuple[str | int, ...]

EMAIL: Path = ("email_id",)
FIRST: Path = ("first_name",)
LAST: Path = ("last_name",)
GROUPS: Path = ("associated_reader_groups",)
INSTEAD_OF: Path = ("instead_of",)
INVITER: Path = ("invited_by",)
OCCURRED_AT: Path = ("occurred_at",)
# Only a message has this. A table's column of that name is never read.
ACTION: Path = ("action",)
# A full name. It is no field of a message, and is split into two.
NAME: Path = ("name",)
# A row's first and last day. They are no fields of a message either, and only --column names their columns.
STARTS: Path = ("starts",)
ENDS: Path = ("ends",)
# The ledger says what access comes back. A time in the file is that of the removal, and would lose to it.
NOT_READ_FOR_A_RESTORE = (
    "action",
    "associated_reader_groups",
    "instead_of",
    "delete_if_no_access",
    "access_scope",
    "occurred_at",
)


class Rank(IntEnum):
    """Of two columns for one field, the one that ranks first is used."""

    OURS = 0
    OTHERS = 1
    LAST_RESORT = 2


class Meaning(NamedTuple):
    path: Path
    rank: Rank


# The first heading of each is the field's name in `--column` and in suggestions.
_OURS: dict[Path, str] = {
    EMAIL: "email, email id, email address, emails, mail, work email, user email, reader email",
    FIRST: "first name, given name, forename, first",
    LAST: "last name, surname, family name, last",
    GROUPS: "groups, group, reader groups, reader group, associated reader groups, "
    "group names, group name, group ids, group id",
    INSTEAD_OF: "instead of",
    INVITER: "invited by, inviter",
    ("is_sso_user",): "sso, is sso user, sso user, is sso",
    ("scheme_name",): "scheme name, sso scheme",
    ("skip_sso_invitation_email",): "skip sso invitation email, skip invitation",
    ("access_scope",): "access scope",
    ("access_scope", "access_level"): "access level, access scope access level",
    ("access_scope", "categories"): "categories, access scope categories",
    ("access_scope", "project_versions"): "project versions, access scope project versions",
    ("access_scope", "languages"): "languages, access scope languages",
    ("correlation_id",): "correlation id",
    ("metadata",): "metadata",
    OCCURRED_AT: "occurred at",
    ("delete_if_no_access",): "delete if no access",
}
_OTHERS: dict[Path, str] = {
    EMAIL: "email 1, email 1 value, email 1 address, mail address, primary smtp address, "
    "email adresse, mailadresse, geschäftliche email, "
    "adresse email, adresse mail, courriel, adresse courriel, adresse électronique, adresse de messagerie, "
    "email professionnel, correo, correo electrónico, dirección de correo, dirección de correo electrónico",
    FIRST: "fname, first names, given names, legal first name, "
    "vorname, prénom, nombre de pila, primer nombre",
    LAST: "lname, sn, legal last name, nachname, familienname, zuname, nom de famille, apellido, apellidos",
    NAME: "name, full name, display name, contact name, customer name, employee name, member name, "
    "worker, legal name, preferred name, real name, "
    "anzeigename, vollständiger name, nom, nom complet, nom d'affichage, nombre, nombre completo, "
    "nombre y apellidos, nombre para mostrar",
    GROUPS: "gruppen, gruppe, lesergruppen, groupes, groupe, grupos, grupo",
    INVITER: "eingeladen von, invité par, invitado por",
}
_LAST_RESORT: dict[Path, str] = {
    EMAIL: "user principal name, upn, benutzerprinzipalname, nom d'utilisateur principal, "
    "nombre principal de usuario"
}
# Beside a first or a last name, these headings are the other one.
_EITHER_NAME = {"name", "nom", "nombre"}
# These are a person's name, where "Name" or "Customer name" beside them may be a company or a handle.
_PERSONS_NAME = {"contactname", "realname", "fullname"}

_WHOSE = "primary|main|work|business|company|corporate|office|contact|customer|member|employee|user|login"
_OWN_ADDRESS = re.compile(rf"({_WHOSE})email(address)?|email(address)?({_WHOSE})")
_OWN_NAME = re.compile(r"(?:contact|customer|member|employee|user)(firstname|lastname)")
# Words that make an address, or a name, someone else's; and those that make it a second one.
_MANAGER_OR_RELATIVE = re.compile(r"manag|supervis|assist|parent|spouse|emergenc")
_NOT_THE_MAIN_VALUE = re.compile(
    _MANAGER_OR_RELATIVE.pattern
    + r"|home|personal|priv|perso|recover|altern|second|other|backup|old|former|previous|billing|phonetic|\d"
)
# Beside those, the people whose addresses stand in a row of an HR system or a CRM.
_OTHER_THIRD_PARTIES = re.compile(
    r"reportsto|teamlead|leader|mentor|buddy|coach|sponsor|approver|recruiter|hrbp|businesspartner|owner"
    r"|salesrep|referr|inviter|(created|modified|updated|invited|approved|added)by"
    r"|vorgesetzte|leiter|responsable|superieur|jefe|gerente"
)
_OF_AN_ADDRESS = re.compile(r"(mail|courriel|correo)(address|adresse|electronico)?\d*$|principalname|alias")
_NOTES = re.compile(r"\[[^\]]*\]|\([^)]*\)")
# JSON objects that hold the person's own fields.
_PROFILES = re.compile(
    r"(?i)^((profile|name|properties|fields|(user)?attributes|user|contact|merge_fields)\.)+"
)


def fold(heading: str) -> str:
    """Returns a heading in lower case, with no accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", heading[:MAX_HEADING].casefold())
    return re.sub(r"[\W_]", "", letters)


def bare(heading: str) -> str:
    """Returns a heading without notes in brackets, and without the JSON object that it is in."""
    return _NOTES.sub("", _PROFILES.sub("", heading[:MAX_HEADING])).strip()


def _notes_in(heading: str) -> str:
    return fold("".join(_NOTES.findall(heading[:MAX_HEADING])))


_MEANINGS = {
    fold(heading): Meaning(path, rank)
    for rank, table in ((Rank.LAST_RESORT, _LAST_RESORT), (Rank.OTHERS, _OTHERS), (Rank.OURS, _OURS))
    for path, headings in table.items()
    for heading in headings.split(", ")
}
_OUR_HEADINGS = [heading for heading, meaning in _MEANINGS.items() if meaning.rank is Rank.OURS]


@lru_cache(maxsize=4096)
def meaning_of(heading: str) -> Meaning | None:
    if own_key := re.fullmatch(r"(?i)metadata\.(.+)", heading):
        return Meaning(("metadata", own_key[1]), Rank.OURS)
    if "@" in heading:
        return None
    if known := _MEANINGS.get(fold(heading)):
        return known
    if _NOT_THE_MAIN_VALUE.search(_notes_in(heading)):
        return None
    folded = fold(bare(heading))
    if name := _OWN_NAME.fullmatch(folded):
        folded = name[1]
    known = Meaning(EMAIL, Rank.OTHERS) if _OWN_ADDRESS.fullmatch(folded) else _MEANINGS.get(folded)
    if not known:
        return None
    return known._replace(rank=max(known.rank, Rank.OTHERS))


def is_either_name(heading: str) -> bool:
    return fold(bare(heading)) in _EITHER_NAME


def is_a_persons_name(heading: str) -> bool:
    return fold(bare(heading)) in _PERSONS_NAME


def names_a_manager_or_relative(heading: str) -> bool:
    return bool(_MANAGER_OR_RELATIVE.search(fold(heading)))


def names_a_third_party(heading: str) -> bool:
    """Says whether a column's addresses are not those of the row's person. A private one is theirs."""
    return names_a_manager_or_relative(heading) or bool(_OTHER_THIRD_PARTIES.search(fold(heading)))


def is_named_as_an_address(heading: str) -> bool:
    return bool(_OF_AN_ADDRESS.search(fold(heading)))


def names_a_secondary_value(heading: str) -> bool:
    """Says whether a heading, such as "Home email" or "Manager", is not that of the person's main value."""
    return bool(_NOT_THE_MAIN_VALUE.search(fold(heading)))


def known_columns(cells: list[str]) -> int:
    """Counts the fields that a row names, if it is the header. Returns 0 if none is the address."""
    paths = {
        meaning.path for cell in cells if len(cell) < MAX_HEADING and (meaning := meaning_of(cell.strip()))
    }
    return len(paths) if EMAIL in paths else 0


@lru_cache(maxsize=4096)
def near_miss(heading: str) -> Path | None:
    """Returns the field whose heading this may be a misspelling of."""
    folded = fold(_NOTES.sub("", heading[:MAX_HEADING]))
    # "Language" is a person's, not an access scope.
    if folded in ("username", "language", "category") or meaning_of(heading):
        return None
    nearest = get_close_matches(folded, _OUR_HEADINGS, n=1, cutoff=0.8)
    return _MEANINGS[nearest[0]].path if nearest else None


def field_name(path: Path) -> str:
    return _OURS[path].split(", ")[0].replace(" ", "_") if path in _OURS else ".".join(map(str, path))


def field_names() -> list[str]:
    return [*map(field_name, _OURS), "name", "starts", "ends", "metadata.KEY"]
