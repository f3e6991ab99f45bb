"""The short way to a patch must tell the browser what Bokeh's own way does."""

import json

import numpy as np
import pytest
from bokeh.core.serialization import Deserializer
from bokeh.document import Document
from bokeh.document.events import ModelChangedEvent
from bokeh.models import Div
from bokeh.protocol import Protocol
from hypothesis import given
from hypothesis import strategies as st

from lifelinemap_app.server.patches import QuickProtocol

SCALARS = st.none() | st.booleans() | st.integers(-(2**40), 2**40) | st.floats() | st.text()
KEYS = st.sampled_from(["type", "id", "stamp"]) | st.text()


def sent(protocol, value):
    document, model = Document(), Div()
    document.add_root(model)
    return protocol.create("PATCH-DOC", [ModelChangedEvent(document, model, "text", value)])


def understood(protocol, value):
    (event,) = json.loads(sent(protocol, value).content_json)["events"]
    return repr([event["kind"], list(event["model"]), event["attr"], Deserializer().deserialize(event["new"])])


@given(SCALARS | st.dictionaries(KEYS, SCALARS) | st.lists(SCALARS))
def test_any_value_means_the_same(value):
    assert understood(QuickProtocol(), value) == understood(Protocol(), value)


@pytest.mark.parametrize(("value", "buffers"), [({"codes": "AAE="}, 0), ({"x": np.arange(3.0)}, 1)])
def test_only_plain_values_take_the_short_way(value, buffers):
    message = sent(QuickProtocol(), value)
    assert ('"type":"map"' in message.content_json, len(message.buffers)) == (bool(buffers), buffers)
