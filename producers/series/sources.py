"""Where a table's rows come from."""

from collections.abc import Iterator, Sequence

from producers.files.delimited import Delimited
from producers.files.run import ListedRun, Numbered, Run


class Listed:
    """A sheet's rows, or a document's."""

    def __init__(self, name: str, rows: Sequence[Numbered], delimiter: str = "") -> None:
        self.name, self._rows, self.delimiter = name, rows, delimiter

    def rows(self) -> Iterator[Numbered]:
        return iter(self._rows)

    def runs(self) -> Iterator[Run]:
        yield ListedRun(self._rows)


Source = Delimited | Listed
