"""Tables as Excel sheets. Numbers stay numbers, and no name becomes a formula."""

import re
from typing import Any

import numpy as np

from skfactor.report._layout import Cell, Section


def write_workbook(sections: dict[str, Section], path: Any) -> None:
    """One sheet for each table, under its key."""
    try:
        from openpyxl import Workbook
        from openpyxl.styles import Alignment, Font
        from openpyxl.utils import get_column_letter
    except ImportError:
        raise ImportError("to_excel needs openpyxl. Install it: pip install openpyxl") from None

    book, bold = Workbook(), Font(bold=True)
    book.remove(book.active)
    for name, section in sections.items():
        sheet = book.create_sheet(name[:31])
        rows = [[Cell(text, bold=True) for text in ("", *section.header)]]
        rows += [
            [Cell(label), *row] for label, row in zip(section.labels, section.rows, strict=True)
        ]
        for j, column in enumerate(zip(*rows, strict=True), 1):
            width = max(len(cell.text) for cell in column) + 3
            sheet.column_dimensions[get_column_letter(j)].width = min(max(width, 9), 60)
        for i, row in enumerate([*rows, [], *([Cell(line)] for line in section.lines)], 1):
            for j, cell in enumerate(row, 1):
                place = _fill(sheet.cell(i, j), cell)
                if cell.bold:
                    place.font = bold
                if i == 1 and j > 1 and not rows[-1][j - 1].is_text:
                    place.alignment = Alignment(horizontal="right")
        sheet.freeze_panes = "B2"
    book.save(path)


def _fill(place: Any, cell: Cell) -> Any:
    if cell.value is not None and np.isfinite(cell.value):
        decimals = len(cell.text.partition(".")[2])
        place.value = float(cell.value)
        if "e" not in cell.text:
            place.number_format = (
                "0" + ("." + "0" * decimals) * bool(decimals) + '"*"' * cell.flagged
            )
    elif cell.is_text or cell.text not in ("", "."):
        place.value = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", cell.text)
        place.data_type, place.quotePrefix = "s", True
    return place
