"""A guess that changes a value, drops a row or sets a column aside is right, or is a question."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from depthcp import read_table

ROWS = 120
RANDOM = np.random.default_rng(0)
HOURS = pd.date_range("2024-01-13", periods=ROWS, freq="h")
DAYS = pd.date_range("2023-01-01", periods=ROWS)
NOISE = RANDOM.normal(12, 2, size=ROWS).round(2)
COUNTS = RANDOM.integers(900, 1100, size=ROWS)


def text(heading, *columns, sep=","):
    rows = (sep.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([heading, *rows, ""])


def read(heading, *columns, sep=",", **options):
    return read_table(io.StringIO(text(heading, *columns, sep=sep)), **options)


def notes(frame):
    return " ".join(frame.attrs["notes"])


def clock(seconds):
    return [f"{own // 3600:02}:{own // 60 % 60:02}:{own % 60:02}" for own in seconds]


@pytest.mark.parametrize("sep", [",", ";", "\t"])
@pytest.mark.parametrize("start", [1, 57])
@pytest.mark.parametrize("events", [[], [[""] * ROWS]])
def test_a_number_sign_that_heads_the_row_numbers_moves_no_name(sep, start, events):
    names = ["#", "Date Time, GMT-05:00", "Temp", "RH", *["Stopped"] * (start == 1 or len(events))]
    heading = '"Plot Title: cellar"\n' + sep.join(f'"{name}"' for name in names)
    stamps = HOURS.strftime("%m/%d/%y %I:%M:%S %p")
    frame = read(heading, range(start, start + ROWS), stamps, NOISE, COUNTS, *events, sep=sep)
    assert frame.to_dict("list") == {"Temp": list(NOISE), "RH": list(COUNTS)}
    assert list(frame.index) == list(HOURS)


@pytest.mark.parametrize("sep", [",", "\t", " "])
def test_a_number_sign_with_no_column_below_it_is_a_mark(sep):
    frame = read(sep.join("#ab"), COUNTS, NOISE, sep=sep)
    assert frame.to_dict("list") == {"a": list(COUNTS), "b": list(NOISE)}


@pytest.mark.parametrize("sep", [",", ";", "\t", "|"])
@pytest.mark.parametrize("above", [[], [984] * 400, [1034] * 400])
@pytest.mark.parametrize("unit", ["", " kWh"])
def test_points_that_may_separate_thousands_are_a_question(sep, above, unit):
    values = [*above, *COUNTS]
    cells = [f"{value:,}{unit}".replace(",", ".") for value in values]
    with pytest.raises(ValueError, match=r"line \d+, column 'made' holds '1\.\d{3}.*--decimal"):
        read(f"k{sep}made", ["x"] * len(cells), cells, sep=sep)
    assert (
        list(read(f"k{sep}made", "x" * len(cells), cells, sep=sep, decimal=",")["made"]) == values
    )


@pytest.mark.parametrize("cells", [["12", "1.034"] * 60, ["1.034"] * 2000 + ["984", "1.034"]])
def test_one_small_integer_makes_the_points_a_question(cells):
    with pytest.raises(ValueError, match="--decimal"):
        read("k,made", "x" * len(cells), cells)


def test_three_decimals_are_a_question_only_beside_dotted_dates():
    cells = [f"{value:.3f}" for value in NOISE]
    assert list(read("time\ta", HOURS, cells, sep="\t")["a"]) == list(NOISE)
    with pytest.raises(ValueError, match="--decimal"):
        read("time\ta", HOURS.strftime("%d.%m.%Y %H:%M"), cells, sep="\t")


@pytest.mark.parametrize("suffix", ["K", " K", "M", "B", "G", "T"])
@pytest.mark.parametrize("first", ["0", "12.5", "NA"])
def test_a_suffix_that_could_be_a_unit_is_a_question(suffix, first):
    cells = [first, *(f"{value}{suffix}" for value in NOISE[1:])]
    with pytest.raises(
        ValueError, match=r"line 3, column 'a'.*--suffixes units.*--suffixes factors"
    ):
        read("time,a", HOURS, cells)
    assert list(read("time,a", HOURS, cells, suffixes="units")["a"][1:]) == list(NOISE[1:])
    factor = {"K": 1e3, "M": 1e6, "B": 1e9, "G": 1e9, "T": 1e12}[suffix.strip()]
    frame = read("time,a", HOURS, cells, suffixes="factors")
    np.testing.assert_allclose(frame["a"][1:], factor * NOISE[1:])


@pytest.mark.parametrize("kilo", ["k", "K", "kB"])
def test_bytes_are_not_billions(kilo):
    cells = ["19" + kilo, "512B", "0", "1.5M"] * 30
    with pytest.raises(ValueError, match=r"line 3.*'512B'.*--suffixes units"):
        read("time,sent", HOURS, cells)
    frame = read("time,sent", HOURS, cells, suffixes="units")
    assert list(frame["sent"]) == [19_000, 512, 0, 1.5e6] * 30


@pytest.mark.parametrize(
    "unit", [" rpm", "rpm", " W", "°C", " m/s", " m³/h", " m3/h", "ms", " MiB"]
)
@pytest.mark.parametrize("values", [COUNTS, -NOISE, COUNTS % 5])
@pytest.mark.parametrize("times", [[], [HOURS]])
def test_a_unit_in_every_cell_is_taken_off(unit, values, times):
    cells = [f"{value}{unit}" for value in values]
    frame = read("time, " * len(times) + "a, b", *times, cells, cells, sep=", ")
    assert frame.to_dict("list") == {"a": list(values), "b": list(values)}
    assert f"'a' is in '{unit.strip()}'" in notes(frame)


def test_a_unit_may_have_a_factor_and_a_decimal_comma():
    frame = read("time;a", HOURS[:4], ["1,5 kW", "950 W", "0", "2 kW"], sep=";")
    assert list(frame["a"]) == [1500, 950, 0, 2000]


@pytest.mark.parametrize("odd", ["1.2 s", "offline"])
def test_a_cell_with_another_unit_is_named(odd):
    with pytest.raises(ValueError, match=f"line 3, column 'a' holds '{odd}'"):
        read("time,a,b", HOURS, ["5 ms", odd, *(f"{n} ms" for n in COUNTS[2:])], NOISE)


@pytest.mark.parametrize("code", [-999, -9999, -999.25, -99.9, 9999, 999.9, -32768, -1e30])
@pytest.mark.parametrize("count", [1, 12, 100])
def test_a_customary_code_far_from_the_readings_is_missing(code, count):
    values = np.where(np.arange(ROWS) < count, code, NOISE)
    frame = read("time,depth", HOURS, values)
    np.testing.assert_array_equal(frame["depth"], np.where(values == code, np.nan, values))
    assert re.search(rf"missing \({count}\) in 'depth'.*missing_values=\[\]", notes(frame))
    assert list(read("time,depth", HOURS, values, missing_values=[])["depth"]) == list(values)


def test_codes_are_found_together_beside_large_readings_and_in_32_bits():
    frame = read("a,b,dead", [-999, -9999, *NOISE[2:]], [-999, *COUNTS[1:] ** 2], [-999] * ROWS)
    assert frame.isna().sum().to_dict() == {"a": 2, "b": 1}
    assert read("depth", [-999, *(NOISE[1:] - 600)])["depth"].isna().sum() == 1
    saved = pd.DataFrame({"a": np.float32([1.5, -999.9])}).to_parquet()
    assert list(read_table(io.BytesIO(saved))["a"].isna()) == [False, True]


@pytest.mark.parametrize(
    "values",
    [
        np.r_[999, COUNTS[1:] - 101],
        np.r_[-999, COUNTS[1:] * 5 - 5400],
        np.repeat([999, 499], 60),
        np.r_[np.zeros(20), 80 + NOISE[20:]],
    ],
)
def test_a_code_among_the_readings_and_a_zero_in_an_outage_are_data(values):
    frame = read("time,a", HOURS, values)
    assert list(frame["a"]) == list(values)
    assert "missing" not in notes(frame)


@pytest.mark.parametrize("names", ["time,a,b,c", "time,a", "b,time,a", "Zeit,x,y"])
@pytest.mark.parametrize(("cut", "gap"), [(2, ""), (8, ""), (8, "\n"), (70, ""), (70, "\n")])
def test_rows_that_go_on_under_another_header_are_not_dropped(names, gap, cut):
    cells = [HOURS if name in ("time", "Zeit") else NOISE for name in names.split(",")]
    both = text("time,a,b", HOURS[:cut], NOISE[:cut], NOISE[:cut]) + gap
    both += text(names, *(own[cut:] for own in cells))
    with pytest.raises(ValueError, match=rf"line {cut + 2 + len(gap)}\b"):
        read_table(io.StringIO(both))


@pytest.mark.parametrize("times", [HOURS, HOURS.as_unit("s").asi8, NOISE])
def test_header_chooses_a_part_of_a_file_whose_header_gains_a_column(times):
    both = text("time,a,b", times[:70], NOISE[:70], NOISE[:70])
    both += text("time,a,b,c", times[70:], *[NOISE[70:]] * 3)
    with pytest.raises(ValueError, match=r"line 72 is another header.*--header 1\).*--header 72"):
        read_table(io.StringIO(both))
    assert len(read_table(io.StringIO(both), header=1)) == 70
    assert list(read_table(io.StringIO(both), header=72)["c"]) == list(NOISE[70:])


@pytest.mark.parametrize(("first", "second"), [("a", "a,b"), ("time,a", "time,b")])
def test_rows_with_no_dates_are_not_dropped_under_a_header_that_is_half_new(first, second):
    cells = {"time": HOURS.as_unit("s").asi8, "a": NOISE, "b": NOISE}
    both = text(first, *(cells[name][:60] for name in first.split(",")))
    both += text(second, *(cells[name][60:] for name in second.split(",")))
    with pytest.raises(ValueError, match="line 62 is another header"):
        read_table(io.StringIO(both))


def test_exports_that_overlap_are_not_two_tables():
    both = text("time,a", HOURS[:70], NOISE[:70]) + "\n" + text("time,a", HOURS[60:], NOISE[60:])
    with pytest.raises(ValueError, match="line 73 is another header"):
        read_table(io.StringIO(both))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("rx_bytes", 1_400_000_000 + np.cumsum(COUNTS * 700)),
        ("rx_bytes", 1_705_000_000 + 5000 * np.arange(ROWS)),
        ("cpu_time", 1_400_000_000 + np.cumsum(COUNTS)),
        ("rx_bytes", 1_705_104_000 + np.cumsum(COUNTS * 9)),
        ("odometer", 20_240_101 + np.arange(ROWS) // 5),
        ("mm", COUNTS % 2 + 1),
        ("errors", np.arange(ROWS)),
        ("errors", np.zeros(ROWS, dtype=int)),
        ("remaining", np.arange(ROWS)[::-1]),
        ("duration", np.arange(ROWS) / 4),
    ],
)
@pytest.mark.parametrize("times", [[], [HOURS]])
def test_a_column_with_a_name_of_its_own_is_data(name, values, times):
    frame = read(f"{name},load" + ",time" * len(times), values, NOISE, *times)
    assert list(frame[name]) == list(values)
    assert list(frame.index) == list(times[0] if times else range(ROWS))


@pytest.mark.parametrize("name", ["open_time", "Zeitstempel", "t", "created"])
def test_unix_times_need_only_a_hint_in_their_name(name):
    frame = read(f"a,{name}", NOISE, HOURS.as_unit("ms").asi8)
    assert (list(frame), list(frame.index)) == (["a"], list(HOURS))


@pytest.mark.parametrize("names", ["motor_Id,motor_Iq", "Id,Iq", "motorId,motorIq"])
def test_a_current_is_no_id(names):
    assert list(read(names, COUNTS * 3, COUNTS)) == names.split(",")


def test_a_bad_cell_under_the_name_of_an_id_is_named():
    with pytest.raises(ValueError, match="line 121, column 'Id' holds 'oops'"):
        read("Vd,Id", NOISE, [*NOISE[1:], "oops"])


@pytest.mark.parametrize("name", ["duration", "Lap time", "hours"])
@pytest.mark.parametrize("seconds", [COUNTS, np.sort(COUNTS), COUNTS * 500])
@pytest.mark.parametrize("times", [[], [DAYS], [HOURS]])
def test_a_duration_is_no_time(name, seconds, times):
    frame = read("date," * len(times) + f"{name},a", *times, clock(seconds), NOISE)
    assert list(frame[name]) == list(seconds)
    assert list(frame.index) == list(times[0] if times else range(ROWS))


@pytest.mark.parametrize("name", ["Start time", "Time (hh:mm:ss)", "Saat"])
def test_a_time_of_day_is_known_by_its_name_or_by_ordering_each_day(name):
    frame = read(f"date,duration,{name}", HOURS.date, clock(COUNTS), HOURS.time)
    assert (list(frame), list(frame.index)) == (["duration"], list(HOURS))


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y.%m.%d.%H.%M.%S", "%Y-%m-%d-%H-%M-%S", "%Y_%m_%d_%H_%M", "%Y-%m-%d_%H-%M-%S"),
        *("%Y-%m-%d-%H.%M.%S.%f", "%d.%m.%Y.%H.%M", "%Y:%m:%d %H:%M:%S", "%Y-%m-%d %H-%M-%S"),
    ],
)
def test_a_date_and_time_with_one_mark_throughout(spelling):
    assert list(read("stamp,rms", HOURS.strftime(spelling), NOISE).index) == list(HOURS)


@pytest.mark.parametrize("spelling", ["%d {} %Y", "%d-{}-%y", "{} %d, %Y"])
def test_garbled_months_are_not_analysed_backwards(spelling):
    months = "января февраля марта апреля".split()  # noqa: SIM905
    cells = [day.strftime(spelling).format(months[day.month - 1]) for day in DAYS]
    content = text("Дата;Цена", cells[::-1], NOISE[::-1], sep=";").encode("cp1251")
    with pytest.raises(ValueError, match=r"line 2.*--exclude.*--encoding cp1251"):
        read_table(io.BytesIO(content))
    frame = read_table(io.BytesIO(content), encoding="cp1251")
    assert (list(frame.index), list(frame["Цена"])) == (list(DAYS), list(NOISE))


def test_the_hour_of_a_time_with_no_year_is_not_the_year():
    frame = read("logged,a", HOURS.strftime("%b %d %H:%M:%S"), NOISE)
    assert isinstance(frame.index, pd.RangeIndex)


def test_dates_that_cannot_be_read_are_a_question_if_their_years_fall():
    weeks = pd.date_range("2021-01-04", periods=ROWS, freq="7D").strftime("%G-W%V")
    assert len(read("week,a", weeks, NOISE)) == ROWS
    with pytest.raises(ValueError, match="--exclude week"):
        read("week,a", weeks[::-1], NOISE)


@pytest.mark.parametrize("first", [19_700, 23_400, 60_300])
def test_other_counts_of_days_are_not_serial_numbers(first):
    frame = read("date,a", first + np.arange(ROWS), NOISE)
    assert list(frame.index) == list(range(first, first + ROWS))


def xlsx(rows, *, is_1904=False):
    book = openpyxl.Workbook()
    if is_1904:
        book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls(rows, *, is_1904):
    book = xlwt.Workbook()
    book.dates_1904 = is_1904
    sheet = book.add_sheet("One")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            shown = "yyyy-mm-dd" if isinstance(cell, pd.Timestamp) else "general"
            sheet.write(i, j, cell, xlwt.easyxf(num_format_str=shown))
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("write", [xlsx, xls])
@pytest.mark.parametrize("epoch", ["1899-12-30", "1904-01-01"])
@pytest.mark.parametrize("is_formatted", [False, True])
def test_a_workbook_counts_days_from_its_own_epoch(write, epoch, is_formatted):
    days = list(DAYS) if is_formatted else (DAYS - pd.Timestamp(epoch)).days.tolist()
    rows = [["date", "a"], *zip(days, NOISE.tolist(), strict=True)]
    frame = read_table(io.BytesIO(write(rows, is_1904=epoch.startswith("1904"))))
    assert list(frame.index) == list(DAYS)


def with_results(result):
    """A workbook of formulas, with the results that a program or a spreadsheet would save."""
    rows = [["a", "twice"], *([value, f"=2*A{i}"] for i, value in enumerate(NOISE.tolist(), 2))]
    source = zipfile.ZipFile(io.BytesIO(xlsx(rows)))
    results = (f"<v>{result(value)}</v>".encode() for value in NOISE)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as target:
        for name in source.namelist():
            content = re.sub(rb"<v ?/>|<v></v>", lambda _: next(results), source.read(name))
            target.writestr(name, content)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("result", ["", 0])
def test_formulas_that_were_never_computed_are_a_question(result):
    with pytest.raises(ValueError, match=r"row 2, column 'twice'.*never computed.*--exclude twice"):
        read_table(with_results(lambda _: result))
    assert list(read_table(with_results(lambda _: result), exclude="twice")) == ["a"]


def test_formulas_give_their_saved_results_and_an_uncomputed_total_is_skipped():
    assert list(read_table(with_results(lambda own: 2 * own))["twice"]) == list(2 * NOISE)
    rows = [["date", "a"], *zip(DAYS, NOISE.tolist(), strict=True), ["Total", "=SUM(B2:B121)"]]
    assert list(read_table(io.BytesIO(xlsx(rows)))["a"]) == list(NOISE)


def test_the_text_of_a_sheet_is_not_taken_for_markup_cells_or_a_decimal_mark():
    rows = [["<b>1,500 kW</b>"], ["1,500 kW"], [], ["a", "note"]]
    rows += [[value, 'x | "y"\nz'] for value in (1.034, 984, 1.2)]
    assert read_table(io.BytesIO(xlsx(rows))).to_dict("list") == {"a": [1.034, 984, 1.2]}


def test_a_sheet_may_mix_numbers_with_text_that_has_a_decimal_comma():
    rows = [["a", "b"], [1.034, "2,5"], [984, "1.200,5"], [2.125, "3"]]
    frame = read_table(io.BytesIO(xlsx(rows)))
    assert frame.to_dict("list") == {"a": [1.034, 984, 2.125], "b": [2.5, 1200.5, 3]}
    with pytest.raises(ValueError, match=r"row 2, column 'b' holds '1,234'.*--decimal"):
        read_table(io.BytesIO(xlsx([["a", "b"], [1.5, "1,234"], [2.5, 7.5], [3.5, 1.125]])))


@pytest.mark.parametrize("sort", [False, True])
@pytest.mark.parametrize("layout", [np.repeat, np.tile])
@pytest.mark.parametrize(
    ("name", "keys"), [("host", list("xyz")), ("sensor_id", [4, 7, 9]), ("store", [4, 7, 9])]
)
def test_stacked_series_ask_for_by(name, keys, layout, sort):
    times = (np.tile if layout is np.repeat else np.repeat)(HOURS[:40], 3)
    columns = (times, ["up", "down"] * 60, layout(keys, 40), NOISE)
    with pytest.raises(ValueError, match=f"several series.*--by {name}"):
        read(f"time,state,{name},a", *columns, sort=sort)
    assert len(read(f"time,state,{name},a", *columns, by=name)) == ROWS
    assert len(read(f"time,state,{name},a", *columns, exclude=name, sort=True)) == ROWS


@pytest.mark.parametrize("by", [None, "host"])
def test_series_that_two_columns_name_are_not_analysed_as_one(by):
    columns = (HOURS[:30].repeat(4), list("xxyy") * 30, ["cpu", "load"] * 60, NOISE)
    with pytest.raises(ValueError, match=r"'metric'.*several series"):
        read("time,host,metric,a", *columns, by=by)


@pytest.mark.parametrize(("name", "times"), [("year", range(2000, 2006)), ("time", HOURS[:6].time)])
def test_stacked_series_are_asked_about_where_their_times_start_again(name, times):
    columns = (np.repeat(list("xyz"), 6), [*times] * 3, NOISE[:18])
    with pytest.raises(ValueError, match=r"several series.*--by country"):
        read(f"country,{name},a", *columns)
    assert read(f"country,{name},a", *columns, by="country").index.name == name


def test_events_that_share_a_time_are_one_series():
    sides = RANDOM.choice(["buy", "sell"], ROWS)
    assert len(read("time,side,price", HOURS[:40].repeat(3), sides, NOISE)) == ROWS


def test_a_number_too_large_for_a_float_is_named():
    with pytest.raises(ValueError, match="line 3, column 'a' holds '1e400', which is too large"):
        read("a,b", [1.5, "1e400", 2.5], NOISE[:3])
    assert list(read("a,b", [1.5, "-inf", 2.5], NOISE[:3])["a"]) == [1.5, -np.inf, 2.5]


@pytest.mark.parametrize("heading", ["°C,b", "€,£", "温度,湿度"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_a_short_heading_of_symbols_is_not_taken_for_a_code_page(heading, encoding):
    frame = read_table(io.BytesIO(f"{heading}\n1.5,2\n".encode(encoding)))
    assert (list(frame), notes(frame)) == (heading.split(","), "")
