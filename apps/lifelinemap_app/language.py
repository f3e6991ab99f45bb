"""English and Japanese. The English wording is the key; `assets/translations` holds the rest."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import panel as pn

from lifelinemap.messages import Message
from lifelinemap.resources import ASSETS

LANGUAGES = {"en": "English", "ja": "日本語"}

_chosen: ContextVar[str | None] = ContextVar("language", default=None)
_by_document: WeakKeyDictionary[Any, str] = WeakKeyDictionary()


class Translated(Message):
    """A Message whose text is in the reader's language. Stored and read back, it can be translated afresh."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "Translated":
        return self


def t(text: str, /, **values: Any) -> str:
    """`text` in the reader's language. It is a literal template with its values, or a Message."""
    if isinstance(text, Message):
        template, values = text.template, text.values
    else:
        template = text
    wording = catalogue(current_language()).get(template, template)
    if values:
        wording = wording.format(**{name: _translated_value(value) for name, value in values.items()})
    translated = str.__new__(Translated, wording)
    translated.template, translated.values = template, values
    return translated


def shown(text: object) -> str:
    """A Message is translated; anything else may be the user's own text, and stays as it is."""
    return str(t(text) if isinstance(text, Message) else text)


def current_language() -> str:
    """The language of the browser being served."""
    if language := _chosen.get():
        return language
    document = pn.state.curdoc
    return "en" if document is None else _by_document.get(document, "en")


def set_language(document: Any, language: str) -> None:
    """Fix the language of one browser's callbacks."""
    _by_document[document] = language


@contextmanager
def using_language(language: str) -> Iterator[None]:
    """Set the language for work in a thread, which belongs to no browser."""
    token = _chosen.set(language)
    try:
        yield
    finally:
        _chosen.reset(token)


def preferred_language(accept_language: str) -> str:
    """The first of our languages in an Accept-Language header; browsers list their favourite first."""
    asked = (part.strip()[:2].lower() for part in accept_language.split(","))
    return next((code for code in asked if code in LANGUAGES), "en")


@cache
def catalogue(language: str) -> dict[str, str]:
    """English template → its translation."""
    entries: dict[str, str] = {}
    for path in sorted((ASSETS / "translations" / language).glob("*.json")):
        entries.update(json.loads(path.read_text(encoding="utf-8")))
    return entries


def _translated_value(value: Any) -> Any:
    return t(value) if isinstance(value, Message) else value
