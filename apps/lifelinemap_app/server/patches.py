"""Bokeh's protocol, with a short way for the commonest changes: new text, and a map's new colours."""

import json
import math
from typing import Any

from bokeh.document.events import ModelChangedEvent
from bokeh.protocol import Protocol
from bokeh.protocol.messages.patch_doc import patch_doc


class QuickProtocol(Protocol):
    """For each patch to each browser, Bokeh lists all of the page's models. Plain values refer to none."""

    def create(self, msgtype: Any, *arguments: Any, **metadata: Any) -> Any:
        if msgtype != "PATCH-DOC" or not arguments[0] or not all(map(_is_plain, arguments[0])):
            return super().create(msgtype, *arguments, **metadata)
        events = [{"kind": one.kind, "model": one.model.ref, "attr": one.attr, "new": one.new} for one in arguments[0]]
        content: Any = {"events": events}
        message = patch_doc(patch_doc.create_header(), metadata, content)
        message._content_json = json.dumps(content, separators=(",", ":"))
        return message


def _is_plain(event: Any) -> bool:
    if type(event) is not ModelChangedEvent:
        return False
    if isinstance(event.new, dict):  # the browser would take one with a "type" or an "id" for an object
        is_record = all(isinstance(key, str) and key not in ("type", "id") for key in event.new)
        return is_record and all(map(_is_scalar, event.new.values()))
    return _is_scalar(event.new)


def _is_scalar(value: Any) -> bool:
    return value is None or isinstance(value, str) or (type(value) in (bool, int, float) and math.isfinite(value))
