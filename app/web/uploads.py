"""The user's files on their way in. They stay in memory, so that none is ever left on the disk."""

from collections.abc import AsyncIterator

from lotwheel.instances.errors import InputError
from lotwheel.instances.reading.formats.text import MAX_FILE_BYTES
from lotwheel.studies.routine.exports import Export, plain_name

MOST_FILES = 40


class UploadTooLargeError(InputError):
    def __init__(self, name: str = "The upload") -> None:
        super().__init__(
            f"{name} is larger than {MAX_FILE_BYTES // 10**6} MB, the most that lotwheel reads. "
            "Remove the rows and columns that it does not need."
        )


async def receive(name: str, size: int, chunks: AsyncIterator[bytes]) -> Export:
    """Receive an upload. `size` is what the sender says, and is not trusted."""
    name, content = plain_name(name), bytearray()
    if size > MAX_FILE_BYTES:
        raise UploadTooLargeError(name)
    async for chunk in chunks:
        content += chunk
        if len(content) > MAX_FILE_BYTES:
            raise UploadTooLargeError(name)
    return Export(name, bytes(content))
