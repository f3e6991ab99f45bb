"""Condition grades as numbers, Roman numerals, letters or words, put on one scale from 1 (best)."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifelinemap.io.options import MAX_GRADES, Question
from lifelinemap.io.tables.values.column import NOT_INSPECTED, Column, listed
from lifelinemap.messages import InputError, Message

_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_WORDS_BEST_FIRST = (
    "new|like new|neuf|nuevo",
    "excellent|excelente|uitstekend|優",
    "very good|sehr gut|très bon|muy bueno|muito bom|zeer goed|meget god|svært god",
    "good|sound|gut|bon|bueno|bom|buono|goed|god|健全|良|良好|異常なし|劣化なし|損傷なし",
    "satisfactory|adequate|acceptable|minor|slight|befriedigend|redelijk|軽度|軽微|経過観察",
    "fair|average|moderate|medium|mittel|ausreichend|moyen|passable|regular|matig|middels"
    "|予防保全|予防保全段階|可|普通|中度|中程度",
    "marginal|questionable|médiocre|要注意",
    "poor|bad|deficient|schlecht|nicht ausreichend|mauvais|malo|ruim|cattivo|slecht|dårlig"
    "|早期措置|早期措置段階|不良|不可|要補修",
    "very poor|very bad|serious|severe|sehr schlecht|ungenügend|très mauvais|muy malo|zeer slecht|meget dårlig"
    "|svært dårlig|重度",
    "critical|critique|緊急措置|緊急措置段階",
    "failing|imminent failure",
    "failed|collapsed",
)
_WORD_RANKS = {word: rank for rank, words in enumerate(_WORDS_BEST_FIRST) for word in words.split("|")}
_UNKNOWN_NUMBER = re.compile(r"0|-[0-9]+|9{2,}")
_NUMBER = re.compile(r"[0-9]{1,3}(?:\.[0-9]+)?")
# A lone X is more often a cross than the numeral.
_NUMBER_WITH_WORDS = re.compile(
    rf"(?:grade|class|cs|健全度|判定)? ?([0-9]{{1,6}}|{'|'.join(_ROMAN[:9])})(?:[ :(-]+[^\W\d]{{2}}.*)?"
)
_BAND_OF_WORD = re.compile(r" ?[(\[:][^a-z]*(?:to[^a-z]*)?$| condition$")
_WORST_IS_ONE = "緊急度"  # Japanese sewer practice ranks urgency from Ⅰ, the worst


def grade_key(label: str) -> str:
    """One spelling for labels that mean the same grade: "Ⅲ", "iii", "3.0" and "3 - Fair" all give "3"."""
    key = " ".join(unicodedata.normalize("NFKC", label).lower().replace("−", "-").replace("_", " ").split())
    if re.fullmatch(r"-?[0-9](\.[0-9]+)?e\+0?[01]", key):  # a spreadsheet's scientific format
        key = f"{float(key):g}"
    key = re.sub(r"^(-?[0-9]+)[.,]0+$", r"\1", key)
    key = re.sub(r"^([0-9.]+)–[0-9.]+$", r"\1", key)  # a band of scores goes by its first limit
    if (words := _BAND_OF_WORD.sub("", key)) in _WORD_RANKS:
        return words
    if found := _NUMBER_WITH_WORDS.fullmatch(key):
        return str(_ROMAN.index(found[1]) + 1 if found[1] in _ROMAN else int(found[1]))
    return key.replace(",", ".")


def is_grade_word(label: str) -> bool:
    return grade_key(str(label)) in _WORD_RANKS


def is_grade_label(label: str) -> bool:
    key = grade_key(label)
    return bool(_NUMBER.fullmatch(key) or key in _WORD_RANKS or re.fullmatch("[a-f][12]?", key))


def looks_like_grades(column: Column) -> bool:
    """Whether the cells could be a condition scale, unlike slopes, elevations or free text."""
    counts = column.text(NOT_INSPECTED).value_counts()
    if len(counts) > 4 * MAX_GRADES:
        return False
    if given := {grade_key(label) for label in column.options.grades}:
        keys = counts.groupby(counts.index.map(grade_key)).sum()
        keys = keys[[key in given or not _UNKNOWN_NUMBER.fullmatch(key) for key in keys.index]]
        return bool(keys[keys.index.isin(given)].sum() > 0.5 * keys.sum())
    is_label = [is_grade_label(label) and not re.search(r"\.(?!5$)", grade_key(label)) for label in counts.index]
    is_code = [bool(_UNKNOWN_NUMBER.fullmatch(grade_key(label))) for label in counts.index]
    labels = counts[np.array(is_label, dtype=bool) | np.array(is_code, dtype=bool)]
    return bool(labels.sum() > 0.7 * counts.sum() and labels.index.map(grade_key).nunique() <= MAX_GRADES + 3)


def read_grades(
    columns: Sequence[Column], scale: Sequence[str] = (), count: int = 0
) -> tuple[list[pd.Series], tuple[str, ...]]:
    """The columns' grades on one scale, and its labels.

    `scale` names labels that exist even if no cell has them, and `count` is the least number of numbered grades.
    """
    options = columns[0].options
    given = [grade_key(label) for label in options.grades]
    if len(set(given)) < len(given) or len(given) == 1:
        raise InputError(
            "List at least two different grades, each once, not “{grades}”.", grades=listed(options.grades)
        )
    spellings = {grade_key(label): label for label in scale}
    keyed = [_keys(column, given, spellings) for column in columns]
    order = given or _infer_order(columns, keyed, spellings)
    if not given and order[:1] == ["1"] and order[-1] == str(len(order)):
        order += [str(number) for number in range(len(order) + 1, count + 1)]
    labels = tuple(options.grades) or tuple(_label(key, spellings) for key in order)
    grades = [keys.map({key: float(rank) for rank, key in enumerate(order, 1)}).astype(float) for keys in keyed]
    for column, keys, ranks in zip(columns, keyed, grades, strict=True):
        outside = (keys.notna() & ranks.isna()).to_numpy()
        expected = Message("one of the grades {grades}", grades=listed(labels, MAX_GRADES))
        # The user's list may lack a rare grade, and in a grid of panels a slip has no row to be listed under.
        if outside.any() and (given or column.cells.index.dtype.kind != "i"):
            column.refuse(outside, expected)
        column.blank_few(ranks, outside, expected)
    if labels and not given:
        columns[0].notes.append(
            Message("Grades are read from best to worst as {grades}.", grades=listed(labels, MAX_GRADES))
        )
    return grades, labels


def ageing(age: pd.Series, grade: pd.Series) -> int:
    """1 if older assets clearly have higher numbers, −1 if clearly lower, else 0 (Spearman's test at about 1%)."""
    pairs = pd.DataFrame({"age": age, "grade": grade}).dropna()
    pairs = pairs.iloc[:: len(pairs) // 20_000 + 1]
    if len(pairs) < 8 or pairs.nunique().min() < 2:
        return 0
    z = pairs.rank().corr().iloc[0, 1] * np.sqrt(len(pairs) - 1)
    return int(z >= 2.5) - int(z <= -2.5)


def check_direction(age: pd.Series, grade: pd.Series) -> list[Message]:
    """A warning if the older assets have clearly better grades."""
    if ageing(age, grade) >= 0:
        return []
    return [Message("Warning: older assets have better grades. The grade order may be reversed; check it.")]


def ask_for_order(column: Column, labels: Sequence[str]) -> Question:
    """`labels` are in the order that seems right."""
    cause = Message(
        "{file}, column “{column}”: the order of the grades {grades} is not known.",
        file=column.file,
        column=column.name,
        grades=listed(labels, MAX_GRADES),
    )
    remedy = Message("List them from best to worst with --grades.")
    return Question(cause, remedy, "grades", labels, likely=tuple(labels))


def _keys(column: Column, given: list[str], spellings: dict[str, str]) -> pd.Series:
    """Each cell's key, with codes for unknown blanked. Adds each key's most common spelling to `spellings`."""
    text = column.text()
    cells = column.cells.astype("str").str.strip() if not column.is_numeric else text
    keys = {label: grade_key(label) for label in cells.value_counts().index}
    codes = {key for key in keys.values() if key in NOT_INSPECTED or _UNKNOWN_NUMBER.fullmatch(key)} - set(given)
    for label, key in keys.items():
        if key not in codes:
            spellings.setdefault(key, label)
    keyed = cells.map(keys).astype("str")
    keyed = column.blank(keyed, keyed.isin(codes).to_numpy())
    if "0" in codes and not given:
        column.notes.append(Message("If 0 is a grade and not a code for unknown, list it among the grades."))
    return keyed


def _infer_order(columns: Sequence[Column], keyed: list[pd.Series], spellings: dict[str, str]) -> list[str]:
    if not spellings:
        return []
    counts = pd.concat(keyed).value_counts()
    numbers = sorted((key for key in spellings if _NUMBER.fullmatch(key)), key=float)
    words = sorted((key for key in spellings if key in _WORD_RANKS), key=_WORD_RANKS.__getitem__)
    if len(numbers) > MAX_GRADES or len(spellings) > 4 * MAX_GRADES:
        raise InputError(
            "{file}, column “{column}” has {count:,} different values, too many for a grade scale. "
            "Choose another column, or group the values into at most {limit} grades.",
            file=columns[0].file,
            column=columns[0].name,
            count=len(spellings),
            limit=MAX_GRADES,
        )
    is_urgency = _WORST_IS_ONE in columns[0].name
    if not is_urgency and counts[counts.index.isin(numbers)].sum() >= 0.7 * counts.sum():
        if _worded_backwards(numbers, spellings):
            return numbers[::-1]
        whole = [int(key) for key in numbers if key.isdigit()]
        # After three or more grades, a jump of three is a typing error or a code.
        jumps = [index for index in range(3, len(whole)) if whole[index] - whole[index - 1] > 2]
        on_scale = [number for number in whole[: min(jumps, default=len(whole))] if number <= MAX_GRADES]
        if len(whole) == len(numbers) and len(on_scale) > 0.6 * len(whole):
            return [str(number) for number in range(1, max(on_scale) + 1)]  # a grade may never occur
        if float(numbers[len(numbers) // 2]) > MAX_GRADES:  # points, of which more is usually better
            raise ask_for_order(columns[0], numbers[::-1])
        return numbers
    if len(words) == len(spellings) == len({_WORD_RANKS[word] for word in words}):
        return words
    order = [*words, *(numbers[::-1] if is_urgency else numbers)]
    labels = [spellings[key] for key in [*order, *sorted(spellings.keys() - order)]]
    raise ask_for_order(columns[0], labels)


def _worded_backwards(numbers: list[str], spellings: dict[str, str]) -> bool:
    """Whether labels such as "1 - Poor" and "5 - Good" say that the highest number is the best."""
    words = [re.sub(r"^[\W\d]+|\W+$", "", spellings[key]).lower() for key in numbers]
    ranks = [_WORD_RANKS[word] for word in words if word in _WORD_RANKS]
    return len(ranks) > 1 and ranks[0] > ranks[-1]


def _label(key: str, spellings: dict[str, str]) -> str:
    """The file's own spelling, or for a grade that never occurs, one in the same style."""
    if key in spellings:
        return key if re.fullmatch(r"[0-9０-９.,]+", spellings[key]) else spellings[key]
    example = next(iter(spellings.values()))
    if len(example) == 1 and "Ⅰ" <= example <= "Ⅹ":
        return chr(ord("Ⅰ") + int(key) - 1)
    return _ROMAN[int(key) - 1].upper() if example.lower() in _ROMAN else key
