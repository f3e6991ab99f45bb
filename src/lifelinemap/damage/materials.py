"""The classes that repair-rate tables use, recognised in the spellings that ledgers use."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np
import pandas as pd

# Each class has codes, which must be a whole word, and phrases, which may stand anywhere. The first match wins, so
# "ductile cast iron" is ductile iron and "steel cylinder concrete" is concrete.
Spellings = Mapping[str, tuple[str, str]]

MATERIALS: Spellings = {
    "ductile iron": (
        "di dip dicl dci dcip dil ggg gjs fd",
        "ductile|duktil|spheroidal|nodular|ダクタイル|ダク",
    ),
    "asbestos cement": ("ac acp az", "asbest|transite|fib(?:re|er) cement|amiante|石綿|アスベスト"),
    "concrete": ("rc rcp rccp pccp ccp bwp conc hp", "concrete|beton|béton|コンクリート|ヒューム"),
    "cast iron": ("ci cip cicl cas cil gg gjl fc", "cast ?iron|gr[ae]y iron|spun iron|grauguss|fonte|鋳鉄|鑄鐵"),
    "steel": (
        "st stl sp ws wsp ms mscl gs gi gp galv sgp stw stpy sus ssp vlp",
        "steel|stahl|acier|galvani[sz]ed|鋼|ステンレス",
    ),
    "pvc": ("pvc upvc pvcu mpvc opvc pvco cpvc vp vu hivp hi c900 c905", "vinyl|塩ビ|ビニル|ビニール"),
    "polyethylene": ("pe hdpe mdpe ldpe pehd hppe hpe pep", "polyeth|polythene|ポリエチレン|ポリ管"),
}
JOINTS: Spellings = {
    "screwed": ("", "screw|thread|rivet|ねじ|ネジ|リベット"),
    "welded": ("", "weld|溶接"),
    "rubber gasket": ("rg rr rrj", "rubber|gasket|push|tyton|mechanical|ゴム|メカニカル"),
    "cement": ("", "cement|lead|caulk|mortar|セメント|印籠|いんろう"),
}
GROUNDS: Spellings = {
    "stiff alluvial": ("", "stiff|firm|rock|hard|良質|岩盤"),
    "narrow valley": ("", "valley|谷|旧水部|旧河道"),
    "disturbed hill": ("", "hill|改変山地|丘陵|造成"),
    "terrace": ("", "terrace|段丘|台地"),
    "alluvial": ("", "alluvi|沖積|低地"),
}
LIQUEFACTION: Spellings = {
    "none": ("no n false 0", "^none|^not |^non ?liq|^low|^very low|なし|無|低"),
    "partial": ("", "part|moderate|medium|some|部分|一部|中"),
    "total": ("yes y true 1", "total|full|complete|high|severe|^liquefied|全|あり|有|高"),
}


def plain(text: object) -> str:
    """Lower case, with full-width letters narrowed, "D.I.P." closed up and other punctuation as single spaces."""
    if isinstance(text, float) and text.is_integer():
        text = int(text)
    narrowed = unicodedata.normalize("NFKC", str(text)).casefold().replace(".", "")
    return re.sub(r"[\W_]+", " ", narrowed).strip()


def recognise(text: object, spellings: Spellings) -> str:
    """The class that `text` names, or "" if it names none.

    >>> recognise("DIP(K形)", MATERIALS), recognise("Cast-Iron", MATERIALS), recognise("?", MATERIALS)
    ('ductile iron', 'cast iron', '')
    """
    cleaned = plain(text)
    words = {*cleaned.split(), *re.findall("[a-z]+", cleaned)}
    for name, (codes, phrases) in spellings.items():
        if words.intersection(codes.split()) or re.search(phrases, cleaned):
            return name
    return ""


def classify(column: pd.Series, spellings: Spellings, own_names: Mapping[str, float] | None = None) -> np.ndarray:
    """The class of every row. A spelling among `own_names`, from the user's table, is a class of its own."""
    codes, distinct = pd.factorize(column)
    classes = [plain(text) if plain(text) in (own_names or ()) else recognise(text, spellings) for text in distinct]
    return np.array([*classes, ""], dtype=object)[codes]
