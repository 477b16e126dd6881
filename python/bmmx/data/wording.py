"""What the words of a header or a label say about a question. Only English is understood."""

import re
from collections.abc import Collection, Iterator, Sequence

from bmmx.data.messages import folded
from bmmx.data.vocabulary import ABROAD, rank_in, words_of

RANKING = (
    r"rank\w*|(re)?order(ed|ing)?|prioriti[sz]e|arrange|sort|drag|ballots?|prefs?|preferences?|"
    r"rang\w*|reihenfolge|class(er|ez|ement)|orden[ae]\w*|ordin[ai]|classifi(que|ca)"
)
LIKING = (
    rf"{RANKING}|choices?|choose|picks?|priorit\w+|prefer\w*|favou?rites?|fav|best|most|top|want|"
    rf"likes?|votes?|places?|positions?|important|wish|{ABROAD}"
)
RATING = (
    r"rat(e|ed|ings?)|scor(es?|ing)|stars?|points|pts|liking|satisf\w+|allocate|distribute|"
    r"how (much|important|likely|useful|well|good|interested|valuable|\w+ (is|are|was|were))"
)
SELECT_ALL = r"all (that|which) apply|(select|check|tick|choose|mark) all|multiple (answers|choice)"
DISPLAY_ORDER = (
    r"display order|viewing order|(q|fl|br|bl) do|do (q|br|bl)|random(i[sz]\w+|order)|shuffled?|"
    r"(question|item|block|trial|presentation|stimul\w+|condition|task|page|option|random|answer|"
    r"serving|shown) (order|sequence)|order (shown|presented|of presentation)|loop"
)
WRITTEN_IN = r"^(others?|sonstiges|autres?|otros?)|specify|(others?|text|comments?)$"

_DEGREES = {
    r"extremely|completely|absolutely|totally|entirely": 4,
    r"very|strongly|highly|really|definitely|a lot|much": 3,
    r"quite|mostly": 1.8,
    r"moderately|fairly|rather|probably": 1.5,
    r"somewhat|some|partly|partially|tend to": 1,
    r"slightly|a little|little|a bit|mildly": 0.5,
}
_LEVELS = {
    r"neutral|neither|indifferent|undecided|ok|okay|fair|(?<!e )(?<!w )average|medium|moderate": 0,
    r"most|best|highest|top|first|favou?rite|greatest": 6,
    r"least|worst|lowest|bottom|last": -6,
    r"excellent|critical|essential|crucial|vital|love|always|outstanding|a great deal": 5,
    r"terrible|horrible|awful|hate|never|none|(not|no) (\w+ )?at all": -5,
    r"not (very|so|too|really|that|much)|rarely|seldom|below average|less": -1,
    r"not|no": -2.5,
    r"occasionally": 0.5,
    r"sometimes|above average": 1,
}
_GOOD = (
    r"agree|important|satisf(ied|actory)|like(ly)?|useful|interest(ed|ing)|favou?rabl[ey]|helpful|"
    r"effective|confident|familiar|valuable|relevant|comfortable|happy|acceptable|desirable|"
    r"preferred|approved?"
)
_ABOVE = rf"{_GOOD}|good|positive|high|often|frequently|support|well|better|easy|more"
_BELOW = rf"(dis|un|in|ir)({_GOOD})|bad|poor(ly)?|negative|low|oppose|worse"
_SAID = r"\b(high|larg|low|small)\w* (?:number|score|value|rank)s? ((?:\S+ ?){1,4})"
_NUMBER = r"(?<![\w.])#?([0-9]{1,3})(?![0-9])"
_BEFORE_NUMBER = (
    rf"((?:[a-z]+ ){{0,2}}[a-z]+) ?(?:[=(]|as |is |at ) ?{_NUMBER}(?! ?(?:to|[=-]) ?\w| [a-z]{{3}})"
)
_RISING = r"(least|worst|lowest)( \w+){0,3} to (the )?(most|best|highest)"
_MEANS = (
    r"(?:['\"*]? ?[=(:\u2013-] ?|['\"*)]? (?:is|being|as|for|means?|meaning|equals|indicat\w+|"
    r"represent\w+|(?:would|will|should) be) | (?=most|least|best|worst))"
)


def says(text: str, pattern: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", " ".join(words_of(text))))


def level_of(label: str) -> float | None:
    """Where a label such as "Somewhat important" stands on its scale, whose middle is 0."""
    if (fixed := next((v for words, v in _LEVELS.items() if says(label, words)), None)) is not None:
        return fixed
    degree = next((value for words, value in _DEGREES.items() if says(label, words)), None)
    if says(label, _BELOW):
        return -(degree or 2)
    return degree or (2 if says(label, _ABOVE) else None)


def best_first(labels: Collection[str]) -> list[str] | None:
    """The labels of a scale in order, if each has a level of its own."""
    levels = {label: level for label in labels if (level := level_of(label)) is not None}
    # "Second most important" lies between the most and the least.
    places = {label: rank for label in labels if not label.isdigit() and (rank := rank_in(label))}
    levels |= {label: 6.1 - rank / 10 for label, rank in places.items()}
    known = "|".join(
        [*_DEGREES, *_LEVELS, _ABOVE, _BELOW, "a|the|nor|or|at|all|it|i|this|of|to|me"]
    )
    # In "very hard" and "somewhat soft" the degrees do not tell the order.
    topics = {
        re.sub(rf"\b({known})\b| ", "", " ".join(words_of(label)))
        for label in set(labels) - set(places)
    }
    is_told = len(topics - {""}) <= 1 and len(set(levels.values())) == len(labels)
    if not is_told or ("" in topics and len(topics) > 1 and any(says(t, _BELOW) for t in labels)):
        return None
    return sorted(levels, key=lambda label: -levels[label])


def direction_of(labels: Sequence[str]) -> int | None:
    """1 if the last of a scale's labels is better than the first, and -1 if it is worse. It is 0
    for rising numbers, which may be ranks or points, and `None` if the labels are not understood.
    """
    if len(labels) < 2 or (rank_in(labels[0]) == 1 and not labels[0].isdigit()):
        return None
    first, last = (6 if says(end, "yes") else level_of(end) or 0 for end in (labels[0], labels[-1]))
    if first != last:
        return 1 if last > first else -1
    numbers = [re.findall(r"-?[0-9]+", end)[:1] for end in (labels[0], labels[-1])]
    return 0 if all(numbers) and int(numbers[0][0]) < int(numbers[1][0]) else None


def direction_in(text: str, low: float, high: float) -> int | None:
    """1 if the text says that higher numbers are better, -1 if lower, and `None` if it is silent.

    It is 0 if the text leaves doubt, as "from the least to the most important" does.
    """
    anchors, middle = list(_anchors(folded(text))), (low + high) / 2
    for ends in ((0, 1, low), (high,)):  # "Top 3 most..." makes the far end the less reliable.
        found = {(level > 0) == (number > middle) for number, level in anchors if number in ends}
        if found:
            return 0 if len(found) > 1 else 1 if found.pop() else -1
    if (said := re.search(_SAID, folded(text))) and (level := level_of(said[2])):
        return 1 if (level > 0) == (said[1] in ("high", "larg")) else -1
    return 0 if says(text, _RISING) else None


def _anchors(text: str) -> Iterator[tuple[int, float]]:
    """Such as "1 = most important", and "most important (1)"."""
    phrases = [
        (found[1], found[2])
        for found in re.finditer(rf"(?<!top ){_NUMBER}{_MEANS}(?=([^0-9,;.)]+))", text)
        if not says(found[2], r"(most|least|best|worst|\w+est)( \w+)? to")
    ]
    phrases += [(found[2], found[1]) for found in re.finditer(_BEFORE_NUMBER, text) if not phrases]
    for number, phrase in phrases:
        if level := level_of(" ".join(words_of(phrase)[:6])):
            yield int(number), level
