"""The HTML reports, as markup and in a browser."""

import json
import re
import shutil
import subprocess
from html import unescape
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from markupsafe import Markup

import depthcp
from depthcp._report import lanes
from tests.test_awkward import draw

HOSTILE = '<img src=x onerror="alert(1)"></title></svg>&amp;\u202e Ω'
DAYS = pd.date_range("2024-01-01", periods=600)


class Page(HTMLParser):
    """It fails on a tag that is not closed in order."""

    def __init__(self, markup):
        super().__init__()
        self.open, self.tags, self.attributes, self.text = [], [], set(), ""
        self.feed(markup)
        assert not self.open
        assert not {"script", "img", "link", "iframe"} & set(self.tags)
        assert not any(name == "src" or name.startswith("on") for name in self.attributes)
        assert not re.search(r"url\(|@import|=\"[^\"]*\b(nan|inf)", markup)
        assert markup.isascii()

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        if tag == "a" or "href" in dict(attrs):
            assert re.fullmatch(r"#series-\d+", dict(attrs)["href"])
        self.attributes.update(name for name, _ in attrs)
        self.open += [tag] * (tag not in ("meta", "br"))

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        self.text += data + "|"


def changing(seed, names="abc"):
    data = np.random.default_rng(seed).normal(size=(600, len(names)))
    data[200:, 0] += 50
    data[400:] = (data[400:] - data[200:400].mean(axis=0)) * 4 + data[200:400].mean(axis=0)
    return pd.DataFrame(data, DAYS, list(names))


def table(page, title):
    part = page.split(f"<h3>{title}</h3>")[1].split("</table>")[0]
    rows = [re.findall("<td>(.*?)</td>", row) for row in part.split("<tr>")[2:]]
    return np.array([row[1:] for row in rows], dtype=float)


def test_a_series_has_its_events_pictures_segments_and_notes():
    result = depthcp.detect(changing(0))
    markup = result.to_html()
    page = Page(markup)
    main = result.to_frame("events").query("main")
    assert len(main) == 2
    assert all(page.text.count(said) == 2 for said in main["description"])
    assert all(note in page.text for note in result.notes)
    assert page.tags.count("figure") == 3
    np.testing.assert_allclose(table(markup, "Levels")[:, 0], [0, 50, 50], atol=1)
    np.testing.assert_allclose(table(markup, "Scales")[:, 1], [1, 1, 4], rtol=0.2)
    assert np.abs(table(markup, "Correlations")).max() < 0.25


def test_a_correlation_withstands_an_outlier():
    data = np.random.default_rng(0).normal(size=(1000, 3))
    data[:, 2] += data[:, 1]
    data[500, :2] = 1e6
    found = table(depthcp.detect(data).to_html(), "Correlations")
    np.testing.assert_allclose(found, [[0, 0, 0.71]], atol=0.08)


@pytest.mark.parametrize("length", [120, 121, 5000])
def test_a_lane_draws_the_extremes_where_they_are(length):
    values = np.sin(np.arange(length))
    values[length // 4] = 2.5
    values[length // 2 : 3 * length // 4] = np.nan
    drawing, scale = lanes.of_values(values, range(length), np.arange(length), [], 60)
    points = []
    for run in drawing.path.split("M")[1:]:
        points += list(np.reshape(re.findall(r"-?[\d.]+", run), (-1, 2)).astype(float).cumsum(0))
    x, depth = np.transpose(points)
    assert (scale.high, depth.min(), depth.max()) == (2.5, 3, 97)
    assert abs(x[depth.argmin()] - 30) <= 2
    assert not ((x > 62) & (x < 88)).any()


def test_users_text_stays_text():
    frames = {f"{HOSTILE}{k}": changing(k, [HOSTILE, "b"]) for k in range(5)}
    for frame in frames.values():
        frame.index = pd.Index([f"{HOSTILE}{row}" for row in range(600)], dtype=object)
    frames["<script>"] = pd.DataFrame({"<script>": ["<script>"]})
    batch = depthcp.detect_many(frames, errors="collect")
    for markup in (batch.to_html(), batch[f"{HOSTILE}0"].to_html()):
        assert HOSTILE[:47] in Page(markup).text
        assert "\u202e" not in unescape(markup)
    assert "<script>" in Page(batch.to_html()).text


@pytest.mark.parametrize("method", ["detect", "kw_pelt"])
@pytest.mark.filterwarnings("ignore:.*autocorrelated")
def test_a_name_that_claims_to_be_markup_stays_text(method):
    frames = {Markup(f"{HOSTILE}{k}"): changing(k, [Markup(HOSTILE), "b"]) for k in range(5)}
    batch = depthcp.detect_many(frames, method=method)
    for markup in (batch.to_html(), batch[f"{HOSTILE}0"].to_html()):
        assert HOSTILE[:47] in Page(markup).text


def test_a_fleet_has_its_shared_events_ranking_and_failures():
    frames = {f"pump {k}": changing(k) for k in range(6)}
    frames["pump 3"].iloc[200:, 0] += 500
    frames |= {"torn": changing(0).mask(changing(0) > 55), "brief": changing(0)[:5]}
    for series in (frames, iter(frames.values())):
        batch = depthcp.detect_many(series, errors="collect")
        markup = batch.to_html()
        text = Page(markup).text
        assert "2024-07-19: 6 series" in text
        assert next(map(str, batch.errors.values())) in text
        assert "no change could have been found" in text
        rows = markup.split("<tbody>")[1].split("</tbody>")[0].splitlines()
        assert [row.count("<svg") for row in rows] == [1] * 6
        assert re.match("<tr><td>1</td><td>(<a href=.#series-1.>pump 3</a>|3)</td>", rows[0])


def test_ten_thousand_series_with_long_names_take_under_five_megabytes():
    cube = np.random.default_rng(0).normal(size=(10_000, 120, 1))
    cube[:, 60:] += 20
    cube[::3, 5] = np.nan
    named = {f"{k} {'Ω' * 900}": own for k, own in enumerate(cube)}
    markup = depthcp.detect_many(named, errors="collect").to_html()
    assert len(markup) < 5e6
    assert re.search(r"Showing \d+ of 6,6\d\d series that changed", markup)


@pytest.mark.parametrize("method", ["kw_pelt", "wbs", "single_change"])
def test_the_papers_methods(method):
    data = changing(0, "bc").iloc[:, 1:]
    result = getattr(depthcp, method)(data)
    assert str(result.labels[0].date()) in Page(result.to_html()).text
    if method != "single_change":
        page = Page(depthcp.detect_many([data, data[:300]], method=method).to_html())
        assert str(result.labels[0].date()) in page.text


def test_results_without_rows_and_of_earlier_formats():
    result = depthcp.from_json(depthcp.detect(changing(0)).to_json(rows=False))
    assert "does not hold its rows" in Page(result.to_html()).text
    stored = sorted(Path(__file__).with_name("stored").rglob("*.json"))
    loaded = [depthcp.from_json(path.read_text(encoding="utf-8")) for path in stored]
    pages = [Page(own.to_html()) for own in loaded if hasattr(own, "to_html")]
    assert len(pages) > 10


def test_awkward_series():
    results = 0
    for seed in range(150):
        frame, options = draw(seed)
        batch = depthcp.detect_many([frame] * 3, errors="collect", **options)
        Page(batch.to_html())
        if not batch.errors:
            results += "What was done" in Page(batch[0].to_html()).text
    assert results > 75


# It frames a report at a phone's width, and writes down what the browser made of it.
FRAME = """<iframe src="report.html" style="width:360px;height:800px" onload="
    const page = this.contentDocument, root = page.documentElement;
    const lines = [...page.querySelectorAll('svg path:not(.mark)')];
    const boxes = lines.map(line => line.getBoundingClientRect());
    document.body.textContent = JSON.stringify({
        overflow: root.scrollWidth - root.clientWidth,
        smallest: Math.min(...boxes.map(box => box.width)),
        lines: boxes.length,
        fetched: this.contentWindow.performance.getEntriesByType('resource').length,
    })"></iframe>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="install chromium")
@pytest.mark.parametrize("of", ["series", "fleet"])
def test_it_fits_a_phone(of, tmp_path):
    names = [f"a_very_long_name_of_a_sensor_with_no_blank_in_it_at_all_{k}" for k in range(6)]
    batch = depthcp.detect_many({name: changing(k, names) for k, name in enumerate(names)})
    report = batch if of == "fleet" else batch[names[0]]
    (tmp_path / "report.html").write_text(report.to_html())
    (tmp_path / "frame.html").write_text(FRAME)
    flags = ["--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"]
    flags += ["--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"]
    command = ["chromium", *flags, (tmp_path / "frame.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    seen = json.loads(re.search("<body>(.*)</body>", shown)[1])
    assert (seen["overflow"], seen["fetched"]) == (0, 0)
    assert seen["lines"] >= 10
    assert seen["smallest"] > 250


def test_a_fleet_whose_times_cannot_be_compared():
    dated = pd.DataFrame(changing(0)).reset_index(drop=True)
    dated.index = pd.date_range("2024", periods=len(dated))
    page = Page(depthcp.detect_many([dated, np.asarray(changing(1))]).to_html())
    assert "None were looked for" in page.text
