"""Find a table's delimiter, its header and its first row."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..._arguments import suggestion
from ..messages import FileError, quoted
from .decoding import TextFile
from .numbers import is_number
from .packed import WHITESPACE
from .rows import Block, Row, Splitter

#: Headings that give the ends of an edge away.
SOURCE_NAMES = ("source", "src", "from", "origin")
DEST_NAMES = ("dest", "destination", "dst", "target", "to")
#: Headings of the columns that are used without being chosen.
VALUE_NAMES = ("weight", "time", "rate", "law")

_DELIMITERS = ("\t", ";", ",", "|")
_SAMPLED_ROWS = 200
_SEPARATOR_HINT = re.compile(r'\s*"?sep=(.)"?\s*$', re.IGNORECASE)
_LOOSE_COMMA = re.compile(r"(?<!\d),|,(?!\d)")


def heading_key(name: str) -> str:
    """Reduce a heading to what identifies it, whatever its letter case and spacing."""
    return "_".join(name.casefold().replace("_", " ").replace("-", " ").split())


@dataclass
class Table:
    """A delimited text file whose layout is known.

    Attributes
    ----------
    names : list of str
        The headings; empty without a header.
    first : int
        The line at which the data start.
    doubtful : Row or None
        The first row, if nothing shows whether it is a header or an edge.
    """

    file: TextFile
    splitter: Splitter
    names: list[str]
    width: int
    first: int
    doubtful: Row | None = None

    def blocks(self) -> Iterator[Block]:
        """Return the data, a block at a time."""
        stream = self.file.open()
        for _ in range(self.first - 1):
            stream.readline()
        return self.splitter.blocks(stream, self.first, self.width, header=self.names)


def find_table(
    file: TextFile, wanted: Sequence[str], delimiter: str | None, header: bool | None, comments: str
) -> Table:
    """Work out the layout of a table that has the columns named in `wanted`."""
    if delimiter is not None:
        delimiter = {"\\t": "\t", "tab": "\t", "space": WHITESPACE}.get(delimiter, delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n\0':
            raise ValueError(f'delimiter must be one character, such as ";", not {delimiter!r}')
    if header is False and wanted:
        raise ValueError(f"without a header, choose columns by position, not as {wanted[0]!r}")
    lines = _opening_lines(file, comments)
    if lines and (hint := _SEPARATOR_HINT.match(lines[0])):  # Excel's own marker
        delimiter, lines[0] = delimiter or hint[1], "\n"
    splitter = Splitter(file.path, delimiter or _find_delimiter(file, lines, comments), comments)
    rest = itertools.islice(file.open(), len(lines), None)
    rows = [row for row in splitter.rows(lines, 1, rest) if row.cells]
    if not rows:
        raise FileError(file.path, "there are no edges: the file is empty, or all comments.")
    commented = [
        Row(number, splitter.cells(text.strip().lstrip(comments + " ")))
        for number, text in enumerate(lines, 1)
        if splitter.is_comment(text)
    ]
    head = None if header is False else _named_header(file, rows, commented, wanted)
    body = rows[_title_count(rows) :] if head is None else [r for r in rows if r.line > head.line]
    if head is None and (header or (header is None and _looks_like_header(body))):
        head, *body = body
    if not body:
        raise FileError(file.path, "there are no edges below the header.")
    _require_titles(file, [row for row in rows if row.line < (head or body[0]).line], body, head)
    if head is not None:
        return Table(file, splitter, head.cells, len(head.cells), body[0].line)
    width = len(body[0].cells)
    if splitter.delimiter != WHITESPACE:  # rows may end in empty cells, which were dropped
        width = max(width, lines[min(body[0].line, len(lines)) - 1].count(splitter.delimiter) + 1)
    could_be_header = header is None and body[1:] and not any(map(is_number, body[0].cells))
    return Table(file, splitter, [], width, body[0].line, body[0] if could_be_header else None)


def _opening_lines(file: TextFile, comments: str) -> list[str]:
    splitter, lines, rows = Splitter(file.path, comments=comments), [], 0
    for text in file.open():
        lines.append(text.replace("\ufeff", ""))
        rows += bool(text.strip(",; \t\n")) and not splitter.is_comment(text)
        if rows == _SAMPLED_ROWS:
            break
    return lines


def _find_delimiter(file: TextFile, lines: list[str], comments: str) -> str:
    plain = Splitter(file.path, WHITESPACE, comments)
    texts = [text for text in lines if text.strip(",; \t\n") and not plain.is_comment(text)]
    # Quoted cells and NetworkX's attribute dictionaries may hold any delimiter.
    texts = re.sub(r'"[^"]*"|\{.*\}|[ \t]# .*', "x", "".join(texts)).rstrip("\n").split("\n")
    split = {d: [Splitter(file.path, d, "").cells(t) for t in texts] for d in (*_DELIMITERS, " ")}
    score = {
        d: sum(len(cells) > 1 and cells[0][-1:] not in (",", ";") for cells in split[d])
        for d in _DELIMITERS
    }
    best = max(_DELIMITERS, key=score.__getitem__)
    lower = slice(len(texts) // 2, None)  # below any titles
    if 2 * sum(len(cells) > 1 for cells in split[best][lower]) <= len(texts[lower]):
        return WHITESPACE
    only_decimal_commas = not any(_LOOSE_COMMA.search(text) for text in texts[lower])
    if best == ";" and score[","] == score[";"] and not only_decimal_commas:
        problem = 'commas or semicolons could be the delimiter. Name it: delimiter="," or ";".'
        raise FileError(file.path, problem)
    widths = {len(cells) for cells in split[WHITESPACE][lower]}
    if len(widths) == 1 and min(widths) > 1:
        cells = [cell for row in split[best][lower] for cell in row]
        joined = [cell.split() for cell in cells if " " in cell]
        mixed = any(joined) and all(is_number(part) for parts in joined for part in parts)
        padded = not all(cells) and len({len(row) for row in split[best][lower]}) > 1
        with_commas = [cell for row in split[WHITESPACE][lower] for cell in row if "," in cell]
        in_numbers = only_decimal_commas and all(map(is_number, with_commas))
        if (best == "," and in_numbers) or (best == "\t" and (mixed or padded)):
            return WHITESPACE
    return best


def _named_header(
    file: TextFile, rows: list[Row], commented: list[Row], wanted: Sequence[str]
) -> Row | None:
    """Find the row that has the wanted headings or the usual ones, even behind a comment mark."""
    first = rows[_title_count(rows)]
    width = max(len(row.cells) for row in rows)
    above = [row for row in reversed(commented) if row.line < first.line and row.cells]
    candidates = rows[:30] + [row for row in above if len(first.cells) <= len(row.cells) <= width]
    for row in candidates:
        keys = set(map(heading_key, row.cells))
        if wanted and keys >= set(map(heading_key, wanted)):
            return row
        is_usual = keys & set(SOURCE_NAMES) and keys & set(DEST_NAMES)
        if not wanted and is_usual and not any(map(is_number, keys)):
            return row
    if not wanted:
        return None
    nearest = max(
        [first, *candidates],
        key=lambda row: len(set(map(heading_key, row.cells)) & set(map(heading_key, wanted))),
    )
    absent = next(
        name for name in wanted if heading_key(name) not in map(heading_key, nearest.cells)
    )
    problem = f"there is no column {absent!r}.{suggestion(absent, nearest.cells)}"
    if any(map(is_number, nearest.cells)):
        problem += " The file seems to have no header: choose columns by position, from 0."
    else:
        problem += f" The headings are {', '.join(map(quoted, nearest.cells[:20]))}."
    raise FileError(file.path, problem, nearest.line)


def _title_count(rows: list[Row]) -> int:
    """Count the lines of prose above the table."""
    lower = rows[len(rows) // 2 :]
    widths = {len(row.cells) for row in lower}
    numeric = [all(is_number(row.cells[i]) for row in lower) for i in range(min(widths))]
    for count, (_, cells) in enumerate(rows[:-1]):
        fits = len(cells) in widths or (len(cells) > 1 and len(widths) > 1)
        is_heading = len(cells) == min(widths) + 1 and _names_values(cells[-1:])
        if is_number(cells[0]) or fits or is_heading:
            return count
        if len(cells) > 1 and any(n and is_number(c) for n, c in zip(numeric, cells, strict=False)):
            return count
        following = rows[count + 1].cells
        if len(cells) > 1 and len(cells) == len(following):
            return count
    return len(rows) - 1


def _names_values(cells: list[str]) -> bool:
    return not set(VALUE_NAMES).isdisjoint(map(heading_key, cells))


def _looks_like_header(rows: list[Row]) -> bool:
    cells, body = rows[0].cells, rows[1:]
    labels = {cell for row in body for cell in row.cells[:2]}
    if any(map(is_number, cells)) or labels & set(cells[:2]):
        return False
    if len(cells) > 2 and _names_values(cells):
        return True
    columns = itertools.zip_longest(*(row.cells for row in body), fillvalue="")
    return any(all(map(is_number, column)) for column in columns)


def _require_titles(file: TextFile, above: list[Row], body: list[Row], head: Row | None) -> None:
    """Refuse to skip, as a title, a line that could be an edge."""
    labels = {cell for row in body for cell in row.cells[:2]}
    for line, cells in above:
        if cells[0] in labels or (len(cells) > 1 and all(map(is_number, cells[:2]))):
            place = "above the header" if head else "unlike the rows below"
            problem = f"this looks like an edge, but is {place}. Mend it, or start it with #."
            raise FileError(file.path, problem, line)
