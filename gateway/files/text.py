"""Text files in the encodings that editors save them in."""

import codecs
import re
from pathlib import Path

from gateway.files.problems import FileError, Problem, Report

MAX_FILE_BYTES = 512 * 1024

# UTF-32's marks begin like UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_COMMENT = re.compile(rb"(?<!\S)#.*")
# Whole words of high bytes, as in Cyrillic or Chinese; a UTF-8 letter; a byte that Windows-1252 does not have.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\x81\x8d\x8f\x90\x9d]"
)


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def read_text(path: Path, report: Report) -> str:
    def refuse(message: str, line: int | None = None) -> FileError:
        return FileError([Problem(report.file, line, "", message)])

    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise refuse(f"cannot be read ({error.strerror}); check the path and its permissions") from None
    if len(data) > MAX_FILE_BYTES:
        raise refuse(f"is larger than the limit of {MAX_FILE_BYTES // 1024} KiB; is it the right file?")

    marked = marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            line = data.count(b"\n", 0, error.start) + 1
            raise refuse(f"is not valid {marked}; save it again as UTF-8", line) from None
        # What matters is outside the comments, which may be in any code page.
        content = _COMMENT.sub(b"", data)
        try:
            text = data.decode("cp1252" if content.decode().isascii() else "utf-8", errors="replace")
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            if _NOT_WESTERN.search(content):
                raise refuse("is neither UTF-8 nor Windows-1252; save it as UTF-8", line) from None
            text = data.decode("cp1252", errors="replace")
            guess = "is not UTF-8 and was read as Windows-1252; if letters look wrong, save it as UTF-8"
            report.warnings.append(Problem(report.file, line, "", guess))
    # Old Windows tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
