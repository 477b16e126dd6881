"""The words by which files speak of ranks, positions and missing answers."""

import re
from collections.abc import Sequence
from functools import lru_cache

from bmmx.data.messages import folded

OVERVOTES = ("overvote", "over vote", "over-vote", "overvoted", "$overvote")
UNDERVOTES = ("undervote", "under vote", "under-vote", "undervoted", "skipped", "$undervote")

NOT_PLACED = ("NC", "NR", "DNF", "DNS", "DNQ", "DSQ", "DQ", "RET", "WD", "UR")
"""What results of contests have instead of a rank."""
TICKS = ("1", "true", "yes", "x", "checked", "selected", "ja", "oui", "sí", "si", "sim")
UNTICKED = ("0", "false", "no", "unchecked", "not selected", "nein", "nee", "non", "não")
PERSON = (
    "assessor|respondent|resp|participant|patient|subject|person|user|judge|rater|voter|worker|"
    "annotator"
)
ID = (
    rf"(sys )?({PERSON}|response|case|record|cast vote record|cvr|ballot|serial|uuid|submission)"
    r"( ?(id|number|num|no))?|id|pid|identifier"
)
OF_A_PERSON = (
    r"age|sex|gender|bmi|height|class|label|target|group|batch|stage|grade|(sub)?type|survival|"
    r"days|months|years?|event|outcome"
)
VERSION = r"(.* )?(\w*version|vers|ver|block)( .*)?"
"""The name of a column that says which version of a design it is, as words in lower case."""

_ORDINALS = (
    *(
        "first",
        "second",
        "third",
        "fourth",
        "fifth",
        "sixth",
        "seventh",
        "eighth",
        "ninth",
        "tenth",
    ),
    *("eleventh", "twelfth", "thirteenth", "fourteenth", "fifteenth", "sixteenth", "seventeenth"),
    *("eighteenth", "nineteenth", "twentieth"),
)
_POSITION = "choice|rank|ranking|place|position|preference|pref|pick|priority|top|pos"
ABROAD = (
    "wahl|wunsch|platz|rang|priorit(?:ät|é|à|eit)|prioridade?|pr[eéä]f[eé]r[eê]n(?:ce|cia|za?)|"
    "choix|v(?:oe|œ)ux?|classement|opci[oó]n|op[cç][aã]o|escolha|lugar|puesto|keuze|plaats|scelta|"
    "posto|位|第?希望|第?志[望愿願]|순위|지망|выбор|место|приоритет"
)
"""Words for a position in other languages."""
_ORDINALS_ABROAD = (
    "erste?r?|eerste|premi[eè]re?|prim(?:ei?r)?[ao]?|第一",
    "zweite?r?|tweede|deuxième|segund[ao]|second[ao]|第二",
    "dritte?r?|derde|troisième|tercei?r[ao]?|terz[ao]|第三",
    "vierte?r?|vierde|quatrième|[cq]uart[ao]|第四",
    "fünfte?r?|vijfde|cinquième|quint[ao]|第五",
)
_BEST = "best|most|highest|top"
_WORST = "worst|least|lowest|bottom"
_FILLER = "important|preferred|favou?rite|liked|likely|ranked|last|my|the|no|number|option"
_NUMBER = re.compile(
    rf"(?<![0-9])([0-9]{{1,4}})(?:st|nd|rd|th|ère|ème|er|re|de|e|[oa°])?(?![0-9a-z])"
    rf"|(?<![a-z])({'|'.join(_ORDINALS)})(?![a-z])"
)
_RANK_WORD = re.compile(f"{_POSITION}|{ABROAD}|{_BEST}|{_WORST}|{_FILLER}")
_NO_ANSWER = re.compile(
    r"[\W_]*|x|n/?a|n\.a|nan|null|none|nil|blank|empty|missing|skip|unknown|dk|-?9{2,}|0|-1|"
    r"keine ?(antwort|angabe)|weiss nicht|(sans|pas de) réponse|(je )?ne sai[st] pas|no sabe|"
    r"sin respuesta|sem resposta|não sei|geen antwoord|no[\W_]?pref(erence)?s?|"
    r"refus\w*|un(ranked|seen|sure|answered|decided|familiar)|prefer not\b.*|no|not|"
    r"(no|(i am |i\Wm )?not|(i )?did ?n\W?o?t|(i )?do(es)? ?n\W?o?t|(i )?can\W?n?o?t)"
    r"[\W_]+(want to )?"
    r"(answer(ed)?|opinion|idea|"
    r"preference|response|choice|voted?|selection|rank(ed)?|rated?|appl(y|icable)|sure|know|seen?|"
    r"used?|selected|chosen|say|classified|finish(ed)?|shown|basis|asked|remember)\b.{0,25}|.*\(n/?a\)"
)
_POSITION_ABROAD = re.compile(
    r"(?<![0-9a-z])(?:第?([0-9]{1,2})(?:ère|ème|er|re|ra|da|e|[oa])?"
    rf"|({')|('.join(_ORDINALS_ABROAD)}))[. °]*(?:{ABROAD})(?![a-z]| ?[0-9])"
)
_NUMBERED_POSITION = re.compile(
    rf"(?<![a-z])(?:{_POSITION}|{ABROAD})[\W_]*([0-9]{{1,4}})(?![0-9])"
    rf"|(?<![0-9])([0-9]{{1,4}})(?:st|nd|rd|th)(?![a-z])|\[([0-9]{{1,4}})\]$"
    rf"|(?<![a-z])({'|'.join(_ORDINALS)})(?![a-z])"
)


def words_of(name: str) -> list[str]:
    """In lower case, from snake_case and camelCase too."""
    return re.findall(r"[^\W\d_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


@lru_cache(2**14)
def words_match(name: str, pattern: str) -> bool:
    """Whether the whole name matches, written as words in lower case with spaces between."""
    return bool(re.fullmatch(pattern, " ".join(words_of(name))))


def _in_english(label: str) -> str:
    """Folded, with "2nd choice" for the likes of "2. Wahl", "Zweitwunsch" and "segunda opción"."""

    def english(found: re.Match[str]) -> str:
        return f" {found[1] or (found.lastindex or 1) - 1}th choice "

    return _POSITION_ABROAD.sub(english, folded(label)).strip()


def rank_in(label: str) -> int | None:
    """The rank in a label such as "1st choice", "Second" or "5 (least important)".

    Every word must be one of ranking, so that "Option 3" and "3 stars" have none.
    """
    found = list(_NUMBER.finditer(text := _in_english(label)))
    if len(found) != 1 or re.fullmatch("option ?[0-9]+", text):
        return None
    rest = text[: found[0].start()] + " " + text[found[0].end() :]
    if re.search("[0-9]", rest) or not all(map(_RANK_WORD.fullmatch, words_of(rest))):
        return None
    return int(found[0][1]) if found[0][1] else _ORDINALS.index(found[0][2]) + 1


def position_in(name: str, *, last: bool = False) -> tuple[str, int] | None:
    """For a column such as "Mayor Choice 2 (50)", what its kin share and its number.

    In "Your top 3 [First choice]" it is the `last` number.
    """
    if not (numbered := list(_NUMBERED_POSITION.finditer(text := _in_english(name)))):
        return None
    found = numbered[-last]
    number = found[found.lastindex or 0]
    stem = re.sub(rf"[0-9]+(st|nd|rd|th)?|{'|'.join(_ORDINALS)}", "", text)
    return stem, int(number) if number.isdigit() else _ORDINALS.index(number) + 1


def are_positions(names: Sequence[str]) -> bool:
    """Unlike "1st course: soup" and "1st course: salad", each has a number of its own."""
    found = [position_in(name, last=True) for name in names]
    return all(found) and len({match[1] for match in found if match}) == len(names)


def speaks_of_best(name: str) -> bool:
    return any(re.fullmatch(_BEST, word) for word in words_of(name))


def speaks_of_worst(name: str) -> bool:
    return any(re.fullmatch(_WORST, word) for word in words_of(name))


def end_of(text: str) -> int:
    """1 if it speaks of the best, -1 if of the worst, and 0 if of both or neither."""
    return speaks_of_best(text) - speaks_of_worst(text)


def numbers_in(text: str) -> list[int]:
    """In any script's digits."""
    return [int(digits) for digits in re.findall(r"\d{1,18}", text)]


def means_no_answer(text: str) -> bool:
    """Whether this is among the ways in which people mark a missing answer."""
    return bool(_NO_ANSWER.fullmatch(folded(text))) or folded(text) in UNDERVOTES
