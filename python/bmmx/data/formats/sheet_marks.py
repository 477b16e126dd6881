"""What an .xlsx sheet holds besides values: merged cells, errors, and formulas with no result.

The library that reads the values gives all of these as empty cells.
"""

import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

Cell = tuple[int, int]
"""Row and column, from 0."""

_SIGNS = re.compile(rb"""<(\w+:)?(mergeCell|f)[ />]|\bt=["']e["']""")


@dataclass
class Marks:
    first_column: int = 0
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    errors: dict[Cell, str] = field(default_factory=dict)
    unevaluated: list[Cell] = field(default_factory=list)


def marks_of(archive: zipfile.ZipFile, sheet: str) -> Marks:
    workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    member = _member_of(archive, workbook, sheet)
    if not _SIGNS.search(archive.read(member)):
        return Marks()
    marks, results, columns, row, column = Marks(), {}, set(), -1, -1
    for event, element in ElementTree.iterparse(archive.open(member), ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if (event, tag) == ("start", "row"):
            row, column = int(element.get("r", row + 2)) - 1, -1
        elif (event, tag) == ("end", "row"):
            element.clear()
        elif (event, tag) == ("end", "mergeCell"):
            first, _, last = element.get("ref", "").partition(":")
            marks.merged.append((_cell(first), _cell(last or first)))
        elif (event, tag) == ("end", "c"):
            column = _cell(element.get("r"))[1] if element.get("r") else column + 1
            value, kind = element.findtext("{*}v"), element.get("t")
            if value or kind in ("str", "inlineStr"):
                columns.add(column)
            if kind == "e" and value:
                marks.errors[row, column] = value
            elif element.find("{*}f") is not None and (value or kind != "str"):
                results[row, column] = value
    # Some programs store 0 for every formula, and ask the spreadsheet to work them out.
    is_asked = any(
        element.get("fullCalcOnLoad") in ("1", "true") for element in workbook.findall("{*}calcPr")
    )
    stand_ins = (
        (None, "", "0") if is_asked and set(results.values()) <= {None, "", "0"} else (None, "")
    )
    marks.unevaluated = [cell for cell, value in results.items() if value in stand_ins]
    marks.first_column = min(columns, default=0)
    return marks


def _member_of(archive: zipfile.ZipFile, workbook: ElementTree.Element, sheet: str) -> str:
    entry = next(
        element
        for element in workbook.findall("{*}sheets/{*}sheet")
        if element.get("name") == sheet
    )
    key = next(value for name, value in entry.attrib.items() if name.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _cell(name: str) -> Cell:
    letters, column = name.rstrip("0123456789"), 0
    for letter in letters:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(name[len(letters) :]) - 1, column - 1
