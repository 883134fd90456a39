"""The user's files, as private copies. Their names are only ever shown, and never opened."""

import re
import secrets
import shutil
from collections.abc import AsyncIterator
from pathlib import Path
from typing import NamedTuple

from lotwheel.instances.errors import InputError, listing
from lotwheel.instances.reading.formats.folder import files_in
from lotwheel.instances.reading.formats.text import MAX_FILE_BYTES
from lotwheel.instances.reading.reader import BUNDLED

MOST_FILES = 40
_LONGEST_NAME = 80


class Upload(NamedTuple):
    name: str
    path: Path


class TooLargeError(InputError):
    def __init__(self, name: str = "The upload") -> None:
        super().__init__(
            f"{name} is larger than {MAX_FILE_BYTES // 10**6} MB, the most that lotwheel reads. "
            "Remove the rows and columns that it does not need."
        )


def plain_name(name: str) -> str:
    r"""Without its folder, and without what a shell or a header would take for something else.

    >>> plain_name("..\\..\\Plan 2027 <new>.xlsx"), plain_name("../..")
    ('Plan 2027 _new_.xlsx', 'plant')
    """
    last = re.split(r"[/\\]", name)[-1][-_LONGEST_NAME:]
    return re.sub(r"[^\w .-]", "_", last).strip(" .-") or "plant"


async def receive(folder: Path, name: str, size: int, chunks: AsyncIterator[bytes]) -> Upload:
    """It goes to the disk piece by piece. `size` is what the sender says, and is not trusted."""
    upload, written = Upload(plain_name(name), folder / secrets.token_hex(8)), 0
    if size > MAX_FILE_BYTES:
        raise TooLargeError(upload.name)
    try:
        with upload.path.open("xb") as file:
            async for chunk in chunks:
                if (written := written + len(chunk)) > MAX_FILE_BYTES:
                    raise TooLargeError(upload.name)
                file.write(chunk)
    except BaseException:
        upload.path.unlink(missing_ok=True)
        raise
    return upload


def copies_of(source: str, folder: Path) -> tuple[Upload, ...]:
    """Of a file, a folder or a bundled plant that the command line names."""
    path = Path(source) if Path(source).exists() else BUNDLED.get(source)
    if path is None or not (files := files_in(path) if path.is_dir() else [path]):
        raise InputError(
            f"There is no workbook {source}. Check the path, or use a bundled plant: "
            f"{listing(BUNDLED)}."
        )
    uploads = tuple(Upload(plain_name(f.name), folder / secrets.token_hex(8)) for f in files)
    for file, upload in zip(files, uploads, strict=True):
        try:
            shutil.copyfile(file, upload.path)
        except OSError as error:
            raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    return uploads
