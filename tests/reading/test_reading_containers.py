"""zip, xls and ods, and files that are far larger inside than they look."""

import gzip
import io
import subprocess
import sys
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from depthcp import read_table

CSV = "date,a,b\n2024-01-01 00:00,1.5,7\n2024-01-01 12:30,2.5,\n2024-01-02 00:00,3.5,4\n"
ROWS = [
    ["date", "a", "b"],
    [datetime(2024, 1, 1), 1.5, 7],
    [datetime(2024, 1, 1, 12, 30), 2.5, None],
    [datetime(2024, 1, 2), 3.5, 4],
]
EXPECTED = read_table(io.StringIO(CSV))


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def xls(**sheets):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                shown = "yyyy-mm-dd hh:mm" if isinstance(cell, datetime) else "general"
                sheet.write(i, j, cell, xlwt.easyxf(num_format_str=shown))
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods_cell(cell):
    if isinstance(cell, datetime):
        value = f'office:value-type="date" office:date-value="{cell.isoformat()}"'
    elif isinstance(cell, str):
        value = f'office:value-type="string" office:string-value="{cell}"'
    else:
        value = "" if cell is None else f'office:value-type="float" office:value="{cell}"'
    return f"<table:table-cell {value}/>"


def ods(below="", **sheets):
    tables = (
        f'<table:table table:name="{title}">'
        + "".join(f"<table:table-row>{''.join(map(ods_cell, r))}</table:table-row>" for r in rows)
        + f"{below}</table:table>"
        for title, rows in sheets.items()
    )
    space = "urn:oasis:names:tc:opendocument:xmlns"
    content = (
        f'<office:document-content xmlns:office="{space}:office:1.0" '
        f'xmlns:table="{space}:table:1.0"><office:body><office:spreadsheet>{"".join(tables)}'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": "<m/>"})


def far_out_ods(cell):
    below = (
        '<table:table-row table:number-rows-repeated="29995"><table:table-cell/></table:table-row>'
        f'<table:table-row><table:table-cell table:number-columns-repeated="15999"/>{cell}'
        "</table:table-row>"
    )
    return ods(below, Data=ROWS)


def read(content, **options):
    return read_table(io.BytesIO(content), **options)


CONTAINERS = {
    "zip": zipped({"x.csv": CSV}),
    "zip with extras": zipped({"d/": "", "d/x.txt": CSV, "README.txt": "Hi", "__MACOSX/._x": "?"}),
    "gzip in zip": zipped({"x.csv.gz": gzip.compress(CSV.encode())}),
    "xls": xls(Notes=[["Read me"]], Data=[["Report"], [], *([None, *row] for row in ROWS)]),
    "ods": ods(Notes=[["Read me"]], Data=[["Report"], [None], *([None, *row] for row in ROWS)]),
    "ods in zip": zipped({"x.ods": ods(Data=ROWS)}),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers(name):
    pd.testing.assert_frame_equal(read(CONTAINERS[name]), EXPECTED)


@pytest.mark.parametrize(
    "content",
    [zipped({"One": "a\n1\n", "Two": CSV}), xls(One=ROWS, Two=ROWS), ods(One=ROWS, Two=ROWS)],
    ids=["zip", "xls", "ods"],
)
def test_one_of_several_tables_is_chosen_by_name(content):
    with pytest.raises(ValueError, match=r"'One', 'Two'.*--sheet One"):
        read(content)
    pd.testing.assert_frame_equal(read(content, sheet="Two"), EXPECTED)


@pytest.mark.parametrize("write", [xls, ods])
def test_a_bad_cell_is_named_by_its_row(write):
    with pytest.raises(ValueError, match="row 6, column 'a' holds 'oops'"):
        read(write(Data=[[None], *ROWS, [datetime(2024, 1, 3), "oops", 1]]))


def with_password(content):
    at = content.index(b"PK\x01\x02") + 8
    return content[:at] + b"\x01" + content[at + 1 :]


UNREADABLE = {
    "no table": zipped({}),
    "only 'notes.pdf'": zipped({"notes.pdf": "?"}),
    "password": with_password(CONTAINERS["zip"]),
    "damaged": CONTAINERS["zip"][:40] + b"?" + CONTAINERS["zip"][41:],
    "not a readable xls": CONTAINERS["xls"][:700],
    "archives within": gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"a\n1\n")))),
    "row 30,000 and column 16,000": far_out_ods(ods_cell(1)),
}


@pytest.mark.parametrize("message", UNREADABLE)
def test_unreadable_containers(message):
    with pytest.raises(ValueError, match=message):
        read(UNREADABLE[message])


def test_a_missing_reader_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ValueError, match=r'needs the "excel" extra \(python-calamine\)'):
        read(CONTAINERS["xls"])


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: zipped({"x.csv": data}),
        lambda data: zipped({"x.gz": gzip.compress(data)}),
        lambda data: zipped({"[Content_Types].xml": data}),
    ],
)
def test_the_unpacked_size_is_limited(monkeypatch, pack):
    monkeypatch.setattr("depthcp._reading.archives._ALWAYS_ALLOWED", 2**20)
    with pytest.raises(ValueError, match="unpacks to more than 1 MiB"):
        read(pack(b"1\n" * 2**20))


def far_out_xlsx(value):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    # Without trimming, these rows alone would take 2.5 GB.
    for row in range(10_000, 30_001) if value is None else [30_000]:
        book.active.cell(row, 16_000, value).number_format = "0.00"
    book.save(file := io.BytesIO())
    return file.getvalue()


CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
import depthcp
print(depthcp.read_table(sys.stdin.buffer).to_csv(), end="")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
@pytest.mark.parametrize(
    "write",
    [
        lambda: far_out_xlsx(None),
        lambda: far_out_xlsx("stray"),
        lambda: far_out_ods('<table:table-cell table:style-name="bold"/>'),
    ],
)
def test_cells_far_out_need_little_memory(write, monkeypatch):
    # OpenBLAS reserves address space for each processor.
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    done = subprocess.run([sys.executable, "-c", CAPPED], input=write(), capture_output=True)
    assert done.stdout.decode() == EXPECTED.to_csv(), done.stderr


def test_pieces_are_read_in_turn_if_no_thread_can_start(monkeypatch):
    def fail(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr("depthcp._reading.records._PIECE_BYTES", 1)
    monkeypatch.setattr("threading.Thread.start", fail)
    np.testing.assert_array_equal(read(b"a,b\n" + b"1.5,2.5\n" * 5000), [[1.5, 2.5]] * 5000)
