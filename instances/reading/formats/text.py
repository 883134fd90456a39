"""A file's bytes, and the encoding of its text."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from lotwheel.instances.errors import InputError
from lotwheel.instances.messages import Remedy, joined

MAX_FILE_BYTES = 100_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ["cp1250", "cp1254", "cp850", "mac_roman"]
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5"]
# Signs inside words, runs of accented letters, and letters that Western names hardly have.
_NOT_WESTERN = re.compile(
    "[\ufffdðþýÐÞÝ]|[À-ÿ]{3}|[¡-¿‚„†‡ˆ‰‹›ƒ]{2}|[£¥¹³¼½¾¿¯Ÿ‚„†‡ˆ‰‹›ƒ][a-zÀ-ÿ]|[a-z][¹¼½¾¿¯Ÿ†‡ˆ‹›ƒ]"
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{path} is larger than {MAX_FILE_BYTES // 10**6} MB, the most that lotwheel reads. "
            "Remove the rows and columns that it does not need."
        )
    return data


def decode(
    data: bytes, name: str, encoding: str | None = None, declared: str | None = None
) -> tuple[str, list[str]]:
    """Return the text of a file, and a warning if its code page had to be guessed.

    `declared` is what the file says of itself, which is tried where it is not UTF-8.
    """
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    start = data[:200]
    if not marked and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or marked or "utf-8").lstrip("\ufeff"), []
    except LookupError:
        raise InputError(f"--encoding {encoding} is unknown. Try utf-8 or cp1252.") from None
    except UnicodeError:
        if encoding or marked:
            raise InputError(
                f"{name} is not valid {encoding or marked} text. Save it as CSV UTF-8, "
                "or name its encoding with --encoding."
            ) from None
    if declared:
        with suppress(LookupError, UnicodeError):
            # As in browsers, Latin-1 means its Windows superset.
            return data.decode(declared.lower().replace("iso-8859-1", "cp1252", 1)), []
    text, assumed = data.decode("utf-8", errors="replace"), "UTF-8, without its bad bytes"
    # A code page's letters hardly ever form valid UTF-8, so valid ones mean a damaged file.
    if len(re.findall("[^\x00-\x7f]", text)) < 4 * text.count("\ufffd"):
        assumed = guess_code_page(data)
        text = data.decode(assumed, errors="replace")
    doubt = f"{name} is not valid UTF-8 and was read as {assumed}. If names look wrong, "
    remedy = Remedy("--encoding cp1250", "encoding")
    return text, [joined(doubt, "give its code page, such as ", remedy, ".")]


def _gives_words(sample: bytes, page: str) -> bool:
    text = sample.decode(page, errors="replace")
    odd = r"\ufffd|[a-zà-ÿ][À-Þ]|[^\W\d][^\w\x00-\x7f’·–—][^\W\d]|[a-z][¹²³][a-z]"
    return not re.search(odd, text)


def guess_code_page(data: bytes) -> str:
    """Return Windows-1252 where that gives Western words, else what charset-normalizer finds."""
    from charset_normalizer import from_bytes

    # Figures and English headers would drown the few cells that tell.
    cells = re.split(rb"[,;\t\r\n<>]", data[:1_000_000])
    sample = b" ".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    if not _NOT_WESTERN.search(sample.decode("cp1252", errors="replace")):
        return "cp1252"
    # Where the letters stand among Latin ones, the script is Latin.
    latin = len(re.findall(rb"[A-Za-z]", sample)) > len(re.findall(rb"[\x80-\xff]", sample))
    pages = _LATIN_PAGES if latin else [*_OTHER_PAGES, *_LATIN_PAGES]
    # The library's scores on a few words are close, so pages that give signs for letters go first.
    pages = [page for page in pages if _gives_words(sample, page)] or pages
    matches = from_bytes(b" ".join([sample] * 8)[:20_000], cp_isolation=pages, threshold=0.5)
    best = matches.best()
    return best.encoding if best else "cp1252"
