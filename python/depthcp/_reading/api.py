"""The public function: check the options, choose the reader, build the frame."""

from collections.abc import Iterable
from typing import Literal

import pandas as pd

from depthcp._reading.archives import unpack
from depthcp._reading.arrays import read_npy, read_parquet
from depthcp._reading.benchmarks import SCRIPT_START
from depthcp._reading.delimited import read_delimited
from depthcp._reading.json_tables import JSON_START, read_json
from depthcp._reading.options import Options
from depthcp._reading.roles import Reading, build_frame
from depthcp._reading.source import Source, load, to_utf8
from depthcp._reading.workbook import read_workbook


def read_table(
    source: Source,
    *,
    columns: str | Iterable[str] | None = None,
    exclude: str | Iterable[str] | None = None,
    time: str | None = None,
    by: str | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    missing_values: float | str | Iterable[float | str] | None = None,
    sort: bool = False,
    time_zone: str | None = None,
    suffixes: Literal["factors", "units"] | None = None,
) -> pd.DataFrame:
    """Read a series from a CSV, TSV, JSON, xlsx, xls, ods, Parquet or npy file.

    The format and the layout are found from the content. Where the content is ambiguous, the
    error names the option that settles it. Options that do not apply to the format are ignored,
    so one set of options can serve a batch of files.

    Parameters
    ----------
    source : path or file object
        The file, or a file open for reading in binary or text mode. It may be gzipped or zipped.
    columns : str or list of str, optional
        The data columns, in the order wanted. By default, every column of numbers that is not a
        row number, an id or a time. A column without a name is called by its position, from "1".
    exclude : str or list of str, optional
        Columns to ignore. Excluding the dates leaves the rows in the file's order.
    time : str, optional
        The column of dates, or of numbers, that orders the rows. Detected by default. It may also
        be a column of text, such as commits or versions, which labels the rows in the file's order.
    by : str, optional
        The column that tells several series apart. Order is judged within each series.
    header : int, optional
        The line, or sheet row, of the column names, counting from 1; 0 if there are no names.
    delimiter : str, optional
        One character, "tab", or "space" for any run of blanks.
    decimal : {".", ","}, optional
        The decimal mark. The other mark may separate thousands.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read a date like 01/02/03.
    encoding : str, optional
        The encoding of a file that has no byte-order mark. By default UTF-8, else Windows-1252.
    sheet : str, optional
        The name of a workbook's sheet. By default, the only one that holds a table. It also names
        the file to read in a zip, or the array to read in JSON, that holds several.
    missing_values : number, str or list of them, optional
        Values that mean missing in the data columns, such as -200 or "offline". A number matches
        however it is written, and a word in any letter case. They replace the default, which is
        customary codes such as -999 that lie far from a column's other values; ``[]`` keeps those.
    sort : bool, default False
        Order the rows by time. Rows with equal times keep the file's order. Otherwise rows that
        are neither oldest first nor newest first are an error.
    time_zone : str, optional
        The zone of local times, such as "Europe/Berlin". Times in UTC, or with an offset, are
        converted to it. Without it, local times stay as they are written.
    suffixes : {"factors", "units"}, optional
        How to read a letter that may be either: 293K is 293,000 or 293, and 512B is 512 billion
        or 512.

    Returns
    -------
    pandas.DataFrame
        The data as float64 columns, oldest row first, with NaN for missing cells. The index is
        the dates, numeric times or labels, or else the row numbers from 0. With `by`, that
        column comes first, as text. ``frame.attrs["notes"]`` lists, in plain sentences, what was
        set aside or decided.

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If the content is wrong or ambiguous, or its format needs an extra that is not installed.

    Examples
    --------
    >>> import io
    >>> text = "date;site;flow\\n14.01.2024;north;2,5\\n13.01.2024;north;1.200,0\\n"
    >>> frame = read_table(io.StringIO(text))
    >>> frame["flow"].tolist()
    [1200.0, 2.5]
    >>> print(*frame.attrs["notes"], sep="\\n")
    The times are from 'date', and the data are 'flow'.
    Dates in column 'date' were read day first.
    Column 'site' is text and was not analysed.
    The rows were newest first and have been reversed.
    """
    options = dict(locals())
    frame = read_frame(options.pop("source"), Options(**options, labels=True)).frame
    # Plain text, so that a pickled frame can be opened without depthcp.
    frame.attrs["notes"] = [str(note) for note in frame.attrs["notes"]]
    return frame


def read_frame(source: Source, options: Options) -> Reading:
    """Do the work of `read_table`, and leave each note that names an option as a `Message`."""
    notes: list[str] = []
    data, workbook, sheet = unpack(load(source), options.sheet, notes)
    if workbook:
        table = read_workbook(data, workbook, sheet, options, notes)
    elif data.startswith(b"PAR1") and b"\0" in data:
        table = read_parquet(data, options, notes)
    elif data.startswith(b"\x93NUMPY"):
        table = read_npy(data, options.decimal, notes)
    elif script := SCRIPT_START.match(data := to_utf8(data, options.encoding, notes)):
        table = read_json(data[script.end() :].rstrip(b"; \r\n"), sheet, options, notes)
    elif JSON_START.match(data):
        table = read_json(data, sheet, options, notes)
    else:
        table = read_delimited(data, options, notes)
    return build_frame(table, options)
