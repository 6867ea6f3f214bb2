"""A file that several readers may look at, each to see whether it is theirs. It is read once."""

import re
from functools import cached_property
from pathlib import Path

from producers.files.delimited import Delimited
from producers.files.documents import Document, is_document, parse_documents
from producers.files.options import DEFAULTS, ReadOptions
from producers.files.pdf import is_pdf
from producers.files.text import bad_file, decode, plain_lines
from producers.files.unpack import Unpacked, unpacked
from restrike.model.refusal import Refusal

HEAD = 64_000  # characters

_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PAGE_START = re.compile(
    r"\s*(?:<\?xml[^>]*>\s*|<!--.*?-->\s*)*+<(?:!doctype html|html|head|body|meta|table|div)\b",
    re.IGNORECASE | re.DOTALL,
)
_JSON_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*[\[\]{"])')


class Content:
    def __init__(self, path: Path | str, options: ReadOptions = DEFAULTS) -> None:
        self.path, self.options = Path(path), options

    @cached_property
    def _file(self) -> Unpacked:
        return unpacked(self.path)

    @property
    def data(self) -> bytes:
        """Unpacked, if it came as .gz or .zip."""
        return self._file.data

    @cached_property
    def name(self) -> str:
        """That of the file inside, if it came as .gz or .zip."""
        return self._file.name

    @cached_property
    def is_workbook(self) -> bool:
        return self.data.startswith(_WORKBOOKS)

    @cached_property
    def _decoded(self) -> str:
        return decode(self.data, self.path, self.options.encoding)

    @cached_property
    def text(self) -> str:
        return plain_lines(self._decoded)

    @cached_property
    def head(self) -> str:
        """How the text starts, to know a format by. Empty for a file that is not text."""
        try:
            return "" if self.is_workbook else plain_lines(self._decoded[:HEAD])
        except Refusal:
            return ""

    def delimited(self) -> Delimited:
        """It takes the place of the bytes and the text, so that a large table is held only once."""
        if is_pdf(self.data):
            raise bad_file(self.path, "is a PDF, not a table; give the rows as CSV or a workbook")
        if _PAGE_START.match(self.head):
            advice = "download it again, or if it shows the table, save that as CSV or xlsx"
            raise bad_file(self.path, f"is a web page (HTML), not a table; {advice}")
        text = self._decoded
        _ = self.name, self.head  # kept, as a pipe cannot be read again
        del self._file, self._decoded
        return Delimited(text, str(self.path))

    @property
    def is_document(self) -> bool:
        """As opposed to a table: its name says so, or it starts as JSON does."""
        return is_document(self.name) or bool(_JSON_START.match(self.head))

    @cached_property
    def documents(self) -> list[Document]:
        return parse_documents(self._file, self.path, self.options)
