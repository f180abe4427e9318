"""What a column's name says that it is for."""

import functools
import re
from collections.abc import Sequence

_ELEMENTS = (
    "id|index|item|name|title|site|key|label|element|medium|media|channel|outlet|node|vertex|station|topic|kind|type|"
    "product|client|candidate|seed|user|sensor"
)
LABEL = re.compile(rf"({_ELEMENTS})s?(id|name|no)?|unnamed0|")
ROW_NAME = re.compile(r"id|index|item|itemid|name|title|site|unnamed0|")  # Where other columns may be any numbers.
LEVEL = re.compile(r"(slot|level)(no|number)?")
REMARK = re.compile(r"(remark|note|comment|description|memo)s?\d?")
WEIGHT = re.compile(r"(weight|prob|probability|chance)s?\d?")
PLACES = ("sensor", "location", "mote", "station", "site", "node", "device", "room", "zone", "probe", "logger", "meter")
TIMES = ("step", "timestamp", "datetime", "time", "date", "epoch", "t", "timestep", "day", "hour")

# By option: the words that name its column, and those that do where none of any option's own words stands.
OPTIONS = {
    "costs": ("costs?|prices?", "rate|fee|spend|amount|weight|size"),
    "slots": ("slots?|caps?|capacity", "limit|max|maximum|spots|insertions|available"),
    **dict.fromkeys(("values", "worth"), ("values?|worth|utility|profit|reward|benefit", "revenue|gain|score")),
    "level_probs": ("probs?|probability|probabilities|chances?", "p"),
    "success": ("success|probs?|probability|probabilities|chances?", "p|q|rate"),
    "works": ("works|reliability|uptime|success|probs?|probability|chances?", "p"),
    "preference": ("preferences?", "weights?|share|importance"),
    "radii": ("radius|radii", "range|reach|r"),
    "bins": ("bins?|widths?", "step"),
    "budget": ("budget", "count|limit"),
}
_ABOUT = ("change", "increase", "growth", "index", "rank", "date", "centre", "center", "code", "id", "type")
_ORDINALS = (
    ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"),
    ("min", "minimum", "worst", "none", "lowest", "low", "lo", "lower", "small", "poor", "bad", "weak", "short"),
    ("med", "mid", "medium", "middle", "fair", "normal", "average", "likely", "typical", "moderate"),
    ("good", "high", "hi", "upper", "large", "big", "strong", "long", "great", "highest", "best", "max", "maximum"),
)
_TIERS = (
    ("bronze", "silver", "gold", "platinum"),
    ("free", "basic", "standard", "plus", "pro", "premium"),
    ("xs", "s", "m", "l", "xl"),
)
_RANKS = {word: rank for rank, word in enumerate(word for group in _ORDINALS for word in group)}


def plain_name(name: object) -> str:
    """A column's name without case, spaces or punctuation."""
    return "".join(filter(str.isalnum, str(name).casefold()))


def matching(names: Sequence[str], pattern: re.Pattern[str]) -> list[int]:
    return [column for column, name in enumerate(names) if pattern.fullmatch(plain_name(name))]


def is_index(name: str) -> bool:
    """Whether it is what pandas or R call a table's row labels."""
    return plain_name(name) in ("", "unnamed0", "index")


def name_words(name: str) -> list[str]:
    """Without a unit in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", re.sub(r"[(\[].*", "", name[:200]))
    return re.findall(r"[^\W\d_]+|\d{1,9}", spaced.casefold())


def options_named(name: str) -> list[str]:
    """The options that a column is named for. In "cost per slot" and "slot cost" that is the cost."""
    words = name_words(name)
    cut = next((at for at, word in enumerate(words) if word in ("per", "of", "for", "in", "at", "by")), len(words))
    if words[cut - 1 : cut] and words[cut - 1] in _ABOUT:
        return []
    if {"max", "maximum", "limit"} & set(words) and {"spend", "budget"} & set(words):
        return ["slots"]
    # A vague word counts only alone: an audience size is no cost.
    alone = len([word for word in words[:cut] if len(word) > 3 and word not in _RANKS and word != "level"]) < 2
    for strength in range(1 + alone):
        for word in [*words[:cut][::-1], *words[cut:]]:
            if found := _options_of(word, strength):
                return list(found)
    return []


@functools.lru_cache(1000)
def _options_of(word: str, strength: int) -> tuple[str, ...]:
    return tuple(option for option, names in OPTIONS.items() if re.fullmatch(names[strength], word))


def level_order(names: Sequence[str]) -> list[int] | None:
    """Where names differ only as levels do, by 1, 2, 3 or a, b, c or low and high: their places, lowest first."""
    spelt = [name_words(name) for name in names]
    if len(spelt) < 2 or not all(spelt):
        return None
    shared = set(spelt[0]).intersection(*spelt)
    own = ["".join(word for word in words if word not in shared) for words in spelt]
    if all(word in _RANKS for word in own):
        ranks, counted = [_RANKS[word] for word in own], False
    elif tiers := next((tiers for tiers in _TIERS if set(own) <= set(tiers)), None):
        ranks, counted = list(map(tiers.index, own)), False
    elif all(word.isdecimal() for word in own) and min(map(int, own)) <= 1:
        ranks, counted = list(map(int, own)), True
    elif all(len(word) == 1 and word.isalpha() for word in own):
        ranks, counted = list(map(ord, own)), True
    else:
        return None
    if len(set(ranks)) < len(ranks) or (counted and max(ranks) - min(ranks) >= len(ranks)):
        return None
    return sorted(range(len(ranks)), key=ranks.__getitem__)
