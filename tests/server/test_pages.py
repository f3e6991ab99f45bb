import sys

import panel as pn
import requests

from server_thread import serving_here


def test_a_page_is_served_while_another_thread_imports(workspace):
    names = ("half_imported_a", "half_imported_b")

    class Importing:
        """Python takes a module out of `sys.modules` for a moment as its import ends."""

        @property
        def __spec__(self):
            for name in names:
                sys.modules.pop(name, None)

    def build(*_):
        sys.modules.update(dict.fromkeys(names, Importing()))
        return pn.pane.Str("A page")

    try:
        with serving_here(workspace, build) as url:
            assert requests.get(url).status_code == 200
    finally:
        for name in names:
            sys.modules.pop(name, None)
