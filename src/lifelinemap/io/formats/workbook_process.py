"""Prints a workbook's visible sheets as JSON: name → CSV text. Runs as a process of its own.

The parser lays every sheet out as a full rectangle and aborts when memory runs out, so one stray cell in the far
corner of a small file would take the server down with it.
"""

import csv
import io
import json
import sys
from contextlib import suppress

from python_calamine import CalamineWorkbook, SheetVisibleEnum

_MEMORY_BYTES = 4 * 2**30


def main(path: str) -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    with open(path, "rb") as file:  # noqa: PTH123 - by content, since the name may lie
        workbook = CalamineWorkbook.from_filelike(file)
    sheets = {}
    for sheet in workbook.sheets_metadata:
        if sheet.visible == SheetVisibleEnum.Visible:
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerows(
                [int(cell) if type(cell) is float and cell.is_integer() else cell for cell in row]
                for row in workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            )
            sheets[sheet.name] = text.getvalue()
    sys.stdout.write(json.dumps(sheets))


if __name__ == "__main__":
    main(sys.argv[1])
