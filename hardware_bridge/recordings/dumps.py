"""The CSV that `rostopic echo -p /scan` writes, also after a spreadsheet has saved it."""

import csv
import itertools
import re
import warnings
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from pathlib import Path

import numpy as np

from apro_gym.files import encoding_of
from hardware_bridge.recordings.messages import Message, ScanMessage, Topics
from shields.errors import FileError
from shields.lidar.scan import Scan, ScanError

_GEOMETRY = ("angle_min", "angle_increment", "range_min", "range_max")
_HEADER = re.compile(r"field\.angle_min[\"'\s]*?([,;\t|])", re.IGNORECASE)
_MOST_TITLE_LINES = 20


class Dump:
    def __init__(self, path: Path) -> None:
        self.path, self.topics = path, Topics(scan=path.name)
        self.scan_count = sum(1 for _ in self._rows()) - 1
        if self.scan_count < 1:
            raise FileError(f"{path} has a header but no scans")

    def messages(self) -> Iterator[Message]:
        rows = self._rows()
        names = [name.strip().lower() for name in next(rows)[1]]
        needed = ["%time", "field.header.stamp", *(f"field.{name}" for name in _GEOMETRY), "field.ranges0"]
        for name in needed:
            if name not in names:
                raise FileError(f"{self.path} has no column {name}; write it with `rostopic echo -p /scan`")
        beams = sum(name.startswith("field.ranges") for name in names)
        where = {name: index for index, name in enumerate(names)}
        columns = [where.get(name, -1) for name in needed + [f"field.ranges{k}" for k in range(1, beams)]]
        if -1 in columns:
            raise FileError(f"{self.path} lacks some of the columns field.ranges0 to field.ranges{beams - 1}")
        start, width = None, len(names) - names.count("")
        for count, (line, cells) in enumerate(rows, 1):
            while cells and not cells[-1].strip():
                cells.pop()
            if count == self.scan_count > 1 and len(cells) < width:
                warnings.warn(f"{self.path} ends in the middle of line {line}, which is left out", stacklevel=2)
                return
            if len(cells) < width or len(cells) > len(names):
                raise FileError(f"line {line} of {self.path} has {len(cells)} values, but the header has {width}")
            texts = [cells[index].strip().replace(",", ".").replace("\u2212", "-") for index in columns]
            try:
                time, stamp = (int(Decimal(text)) for text in texts[:2])
                numbers = np.array(texts[2:], float)
            except (ValueError, InvalidOperation, OverflowError):
                bad = next((k for k, text in enumerate(texts) if not _is_number(text)), 0)
                raise FileError(
                    f"line {line} of {self.path} has {cells[columns[bad]]!r} in {names[columns[bad]]}, not a number"
                ) from None
            start = time if start is None else start
            try:
                yield ScanMessage((time - start) / 1e9, Scan(numbers[4:], *numbers[:4].tolist()), (time - stamp) / 1e9)
            except ScanError as error:
                yield ScanMessage((time - start) / 1e9, None, (time - stamp) / 1e9, str(error))

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """The header and then each row that is not blank, with their line numbers."""
        with self.path.open("rb") as raw:
            encoding = encoding_of(raw.read(4))
        with self.path.open(encoding=encoding, errors="replace") as file:
            for first, line in enumerate(itertools.islice(file, _MOST_TITLE_LINES)):  # noqa: B007
                if header := _HEADER.search(line):
                    break
            else:
                raise FileError(f"{self.path} is no scan dump; write one with `rostopic echo -p /scan`")
            reader = csv.reader(
                itertools.chain([line.lstrip("\ufeff")], file), delimiter=header[1], skipinitialspace=True
            )
            try:
                for cells in reader:
                    if any(cell.strip("\x1a \u00a0") for cell in cells):
                        yield first + reader.line_num, cells
            except csv.Error as error:
                raise FileError(f"line {first + reader.line_num} of {self.path} is no CSV: {error}") from None


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
