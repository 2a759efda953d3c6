"""Times in parts, as spans, in other languages and through the end of summer time."""

import io

import numpy as np
import pandas as pd
import pytest

from depthcp import read_table

TIMES = pd.date_range("2023-12-30", periods=160, freq="30min")
HOURS = pd.date_range("2023-12-30", periods=160, freq="h")
DAYS = pd.date_range("2023-12-01", periods=160)


def noise(count):
    return np.random.default_rng(0).normal(size=count).round(3)


def read(columns, /, sep=",", flip=False, **options):
    table = pd.DataFrame({name: list(cells) for name, cells in columns.items()})
    table["a"] = noise(len(table))
    text = table[:: -1 if flip else 1].to_csv(index=False, sep=sep)
    return read_table(io.StringIO(text), **options)


def spelled(times, spellings):
    return {name: times.strftime(spelling) for name, spelling in spellings.items()}


def check(frame, times):
    assert frame.to_dict("list") == {"a": list(noise(len(times)))}
    assert list(frame.index) == list(times)


def notes(frame):
    return " ".join(frame.attrs["notes"])


@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize(
    ("times", "spellings"),
    [
        (TIMES, {"#YY": "%Y", "MM": "%m", "DD": "%d", "hh": "%H", "mm": "%M"}),
        (TIMES, {"hh": "%H", "mm": "%M", "DD": "%d", "MM": "%m", "YY": "%y"}),
        (TIMES, {"Tag": "%d", "Monat": "%m", "Jahr": "%Y", "Stunde": "%H", "Minute": "%M"}),
        (TIMES, {"Année": "%Y", "Mois": "%m", "Jour": "%d", "Heure": "%Hh%M"}),
        (TIMES, {"año": "%Y", "mes": "%m", "día": "%d", "hora": "%H:%M"}),
        (TIMES, {"yr": "%Y", "mo": "%m", "dy": "%d", "hr": "%H", "min": "%M", "sec": "%S"}),
        (TIMES, {"Year": "%Y", "Day": "%j", "HHMM": "%H%M"}),
        (TIMES, {"year": "%Y", "day_of_year": "%j", "time": "%H.%M.%S"}),
        (HOURS, {"YEAR": "%Y", "DOY": "%j", "HR": "%H"}),
        (HOURS, {"YEAR": "%Y", "MO": "%m", "DY": "%d", "Hour (UTC)": "%H"}),
        (DAYS, {"Year": "%Y", "Month": "%B", "Date": "%d"}),
        (DAYS, {"year": "%Y", "month": "%m", "day": "%d", "doy": "%j"}),
        (DAYS, {"Y": "%Y", "M": "%m", "D": "%d"}),
        (HOURS, {"date": "%Y-%m-%d", "hour": "%H"}),
        (HOURS, {"date": "%Y%m%d", "time": "%H"}),
        (HOURS, {"date": "%Y-%m-%d", "time": "%I %p"}),
        (TIMES, {"date": "%Y-%m-%d", "hour": "%H", "minute": "%M"}),
        (TIMES, {"date": "%Y-%m-%d", "time": "%H%M"}),
        (TIMES, {"date": "%Y-%m-%d", "time": "%H%M%S"}),
        (TIMES, {"date": "%Y-%m-%d", "time": "%H.%M"}),
        (TIMES, {"date": "%d/%m/%Y", "anything": "%H.%M.%S"}),
        (TIMES, {"Time": "%H.%M.%S", "Date": "%d.%m.%y"}),
        (TIMES, {"date": "%Y-%m-%d", "time": "%I.%M.%S %p"}),
        (TIMES, {"when": "%d.%m.%Y %H.%M.%S"}),
        (TIMES, {"when": "%d.%m.%Y um %H:%M Uhr"}),
        (TIMES, {"when": "%d %b %Y at %I:%M %p"}),
        (
            pd.date_range("2024-01-20 10:05", periods=160, freq="s"),
            {"Date": "%Y-%m-%d", "Time": "%H.%M.%S"},
        ),
    ],
)
def test_times_in_parts(times, spellings, flip):
    check(read(spelled(times, spellings), flip=flip), times)


def test_hours_may_run_to_24_or_have_fractions():
    ending = read({"date": HOURS.date, "hour": HOURS.hour + 1})
    check(ending, HOURS + pd.Timedelta("1h"))
    check(read({"date": TIMES.date, "hour": TIMES.hour + TIMES.minute / 60}), TIMES)


@pytest.mark.parametrize("name", ["H", "HR", "hours", "time"])
def test_a_measurement_is_not_the_time_of_day(name):
    values = np.random.default_rng(1).integers(0, 20, 160)
    assert list(read({"date": HOURS.date, name: values}).columns) == [name, "a"]
    parts = spelled(DAYS, {"year": "%Y", "month": "%m", "day": "%d"})
    frame = read({**parts, name: values})
    assert list(frame.columns) == [name, "a"]
    assert list(frame.index) == list(DAYS)


@pytest.mark.parametrize("name", ["mm", "doy"])
def test_a_yearly_measurement_is_not_part_of_a_date(name):
    values = np.random.default_rng(1).integers(1, 13, 50)
    assert list(read({"year": range(1970, 2020), name: values}).columns) == [name, "a"]


def test_a_single_letter_is_a_part_only_beside_the_others():
    months = pd.date_range("2020-01-01", periods=40, freq="MS")
    counts = np.random.default_rng(1).integers(1, 20, (2, 40))
    frame = read({"year": months.year, "month": months.month, "c": counts[0], "d": counts[1]})
    assert list(frame.columns) == ["c", "d", "a"]
    assert list(frame.index) == list(months)


def test_parts_that_make_no_date_are_reported():
    columns = {"yr": [2023] * 3, "mo": [2] * 3, "dy": [27, 28, 29]}
    with pytest.raises(ValueError, match=r"line 4, column 'dy' holds '29'.*--exclude dy"):
        read(columns)
    with pytest.raises(ValueError, match="line 3, column 'dy' is empty"):
        read(columns | {"dy": [27, None, 28]})


@pytest.mark.parametrize("mark", [" - ", "-", " \u2013 ", "\u2014", "/", " to ", " bis ", " ~ "])
@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("%d.%m.%Y %H:%M", "%d.%m.%Y %H:%M"),
        ("%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S"),
        ("%m/%d/%Y %I:%M %p", "%m/%d/%Y %I:%M %p"),
        ("%d/%m/%Y %H:%M:%S (CET)", "%d/%m/%Y %H:%M:%S (CET)"),
        ("%Y-%m-%d %H:%M", "%H:%M"),
    ],
)
def test_a_span_is_read_as_its_start(start, end, mark):
    spans = TIMES.strftime(start) + mark + (TIMES + TIMES.freq).strftime(end)
    check(read({"Period": spans}), TIMES)


@pytest.mark.parametrize("spelling", ["%H:%M", "%H.%M", "%H"])
def test_a_span_of_the_clock_joins_its_date(spelling):
    spans = HOURS.strftime(spelling) + " - " + (HOURS + HOURS.freq).strftime(spelling)
    check(read({"day": HOURS.date, "Hours": spans}), HOURS)


MONTHS = {
    "de": "Jan. Feb. Mrz. Apr. Mai Juni Juli Aug. Sept. Okt. Nov. Dez.",
    "at": "Jänner Februar März April Mai Juni Juli August September Oktober November Dezember",
    "fr": "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "fr in capitals": "JAN FEV MAR AVR MAI JUIN JUIL AOUT SEP OCT NOV DEC",
    "es": "ene feb mar abr may jun jul ago sep oct nov dic",
    "it": "gen feb mar apr mag giu lug ago set ott nov dic",
    "pt": "jan fev mar abr mai jun jul ago set out nov dez",
    "nl": "jan feb mrt apr mei jun jul aug sep okt nov dec",
    "pl": "sty lut mar kwi maj cze lip sie wrz paź lis gru",
    "cs": "leden únor březen duben květen červen červenec srpen září říjen listopad prosinec",
    "fi": "tam hel maa huh tou kes hei elo syy lok mar jou",
    "ru": "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
}


@pytest.mark.parametrize("language", MONTHS)
@pytest.mark.parametrize(
    ("spelling", "step"),
    [("%d {} %Y %H:%M", "50h"), ("%d-{}-%y", "3D"), ("{} %Y", "MS"), ("{}-%y", "MS")],
)
def test_month_names(language, spelling, step):
    times = pd.date_range("2020-01-01", periods=160, freq=step)
    names = MONTHS[language].split()
    texts = [time.strftime(spelling).format(names[time.month - 1]) for time in times]
    check(read({"x": texts}, sep=";"), times)


@pytest.mark.parametrize(
    "text",
    [
        "Samstag, 26. Oktober 2024 18:30",
        "sam. 26 oct. 2024 à 18h30",
        "26 de octubre de 2024, 6:30 p. m.",
        "2024. okt. 26. 18:30",
        "26. okt. 2024 kl. 18.30",
    ],
)
def test_longer_spellings(text):
    assert list(read({"x": [text]}, sep=";").index) == [pd.Timestamp("2024-10-26 18:30")]


@pytest.mark.parametrize(
    "label",
    ["Set {:02}", "Pump {:02}", "Lot 2024-01-{:02}", "{} pumps 24", "Jan {:02} - Jan 30, 2025"],
)
def test_labels_are_not_dates(label):
    frame = read({"x": [label.format(k) for k in range(1, 29)]})
    assert isinstance(frame.index, pd.RangeIndex)


def test_an_unknown_month_is_named():
    with pytest.raises(ValueError, match="line 5, column 'x' holds 'Oxt 2024'"):
        read({"x": ["Mrz 2024", "Mai 2024", "Juni 2024", "Oxt 2024"]})


def test_times_that_all_repeat_get_no_zone():
    times = pd.date_range("2024-10-26", periods=80, freq="h").repeat(2)
    check(read({"t": times}), times)


@pytest.mark.parametrize("stamp", ["2024-06-01", "2024-06-01 12:00:07", 1_717_243_207])
@pytest.mark.parametrize(
    "spellings",
    [
        {"at": "%Y-%m-%d %H:%M"},
        {"day": "%Y-%m-%d", "clock": "%H:%M"},
        {"stamp": "%Y%m%d%H%M"},
        {"year": "%Y", "month": "%m", "day": "%d", "time": "%H:%M"},
    ],
)
def test_a_constant_date_is_not_the_time(stamp, spellings):
    frame = read({"date": [stamp] * 160, **spelled(TIMES, spellings)})
    check(frame, TIMES)
    assert "'date'" in notes(frame)
    assert f"The times are from {next(iter(spellings))!r}" in notes(frame)


def test_a_constant_date_alone_gives_no_times():
    frame = read({"exported": ["2024-06-01"] * 160})
    check(frame, range(160))
    assert "no times were found" in notes(frame)


def test_a_constant_date_is_the_day_of_a_clock_that_runs():
    check(read({"date": TIMES[:48].date, "time": TIMES[:48].time}), TIMES[:48])


def test_sort_keeps_the_order_of_equal_times():
    days = np.random.default_rng(2).integers(0, 9, 160)
    frame = read({"t": DAYS[days]}, sort=True)
    expected = sorted(zip(DAYS[days], noise(160), strict=True), key=lambda row: row[0])
    assert list(frame["a"].items()) == expected
    assert "sorted" in notes(frame)
    with pytest.raises(ValueError, match=r"out of order.*sort=True \(--sort\)"):
        read({"t": DAYS[days]})


def test_sort_keeps_the_order_of_equal_times_in_a_file_that_is_newest_first():
    frame = read({"t": DAYS[[1, 1, 0, 0]]}, sort=True)
    assert list(frame["a"]) == list(noise(4)[[2, 3, 0, 1]])


def test_sort_joins_shuffled_parts():
    order = np.random.default_rng(4).permutation(160)
    frame = read(spelled(HOURS[order], {"YEAR": "%Y", "DOY": "%j", "HR": "%H"}), sort=True)
    assert list(frame.index) == list(HOURS)


def test_sort_works_within_groups():
    frame = read({"k": "yxyxyx", "t": DAYS[[3, 1, 2, 0, 4, 2]]}, by="k", sort=True)
    assert list(frame["k"]) == list("yxyxyx")
    assert list(frame.index) == list(DAYS[[2, 0, 3, 1, 4, 2]])


@pytest.mark.parametrize("name", ["t", "time", "stamp"])
def test_sort_finds_shuffled_numeric_times_or_names_the_option(name):
    seconds = 1_700_000_000 + 60 * np.random.default_rng(3).permutation(160)
    assert read({name: seconds}, sort=True, time=name).index.is_monotonic_increasing
    with pytest.raises(ValueError, match=r"--sort.*needs times.*--time"):
        read({"x": noise(160)}, sort=True)


def test_sort_does_not_guess_between_day_and_month():
    dates = ["03/01/2024", "01/02/2024", "02/03/2024", "01/01/2024", "02/02/2024", "01/04/2024"]
    with pytest.raises(ValueError, match="--date-order"):
        read({"date": dates}, sort=True)
