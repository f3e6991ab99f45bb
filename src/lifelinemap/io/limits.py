"""How much a file may hold. Each limit is well above a large city's register."""

from lifelinemap.messages import InputError

MAX_FILE_BYTES = 2_000_000_000
MAX_UPLOAD_BYTES = 500 * 2**20
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_ZIP_MEMBERS = 10_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 200_000_000


def check_file_size(name: str, size_bytes: int) -> None:
    if size_bytes > MAX_FILE_BYTES:
        raise InputError(
            "{file} is larger than the limit of {limit:,} MB. Split it, or leave out columns that are not needed.",
            file=name,
            limit=MAX_FILE_BYTES // 10**6,
        )


def check_unpacked_size(name: str, size_bytes: int, members: int = 1) -> None:
    if size_bytes > MAX_UNPACKED_BYTES or members > MAX_ZIP_MEMBERS:
        raise InputError(
            "{file} unpacks to more than the limit of {limit:,} MB or {members:,} files. Save only the layer you need.",
            file=name,
            limit=MAX_UNPACKED_BYTES // 10**6,
            members=MAX_ZIP_MEMBERS,
        )


def check_shape(name: str, rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            "{file} is past the limit of {rows:,} rows, {columns:,} columns or {cells:,} cells. Split it.",
            file=name,
            rows=MAX_ROWS,
            columns=MAX_COLUMNS,
            cells=MAX_CELLS,
        )
