"""What a reader of an agency's format does, and the part that is common to long tables with fixed columns."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from geodelta._text import listed
from geodelta.io.catches import SpeciesSurveys
from geodelta.io.files.table import TableFile
from geodelta.io.request import Request
from geodelta.tables.columns import matching
from geodelta.tables.table import Table


class Agency(ABC):
    """A format of survey files."""

    several_files = False  # whether a second file, given as the catch table, may go with the first

    @abstractmethod
    def recognises(self, file: TableFile) -> bool:
        """Whether a file is in this format, judged by what it holds."""

    def claims(self, files: Sequence[TableFile], named: Sequence[str]) -> bool:
        """Whether to read these files when no format was asked for. `named` may be columns that the user chose."""
        return (self.several_files or len(files) == 1) and self.recognises(files[0])

    @abstractmethod
    def read(self, files: Sequence[TableFile], request: Request) -> SpeciesSurveys:
        """Every species in the files. Files of another format are refused."""


class LongFormat(Agency):
    """One table with a row for each species in each haul, which is known by its columns, in any spelling."""

    title: str  # as in "tows.csv is a RACE export"
    columns: tuple[str, ...]
    optional: tuple[str, ...] = ()

    @abstractmethod
    def surveys(self, table: Table, request: Request) -> SpeciesSurveys:
        """Every species in a table whose columns are spelled as in `columns` and `optional`."""

    def recognises(self, file: TableFile) -> bool:
        return not self._lacking(file)

    def read(self, files: Sequence[TableFile], request: Request) -> SpeciesSurveys:
        table = files[0].table()
        if lacking := self._lacking(files[0]):
            raise table.error(f"this is not {self.title}, as it lacks {listed(lacking)}. Read it with gd.read_survey.")
        spelt = {found: name for name in self.columns + self.optional for found in matching(table.frame, [name])}
        table.frame = table.frame.rename(columns=spelt)
        table.notes.add(f"{table.source} is {self.title}.")
        return self.surveys(table, request)

    def _lacking(self, file: TableFile) -> list[str]:
        return [name for name in self.columns if not matching(file.frame, [name])]
