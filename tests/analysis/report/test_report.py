import csv
import re
import subprocess
import sys
from html import escape
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from analysis import analyze
from analysis.report.wording import percent
from analysis.signals.events import Event
from tests.support.needs import program
from tests.support.studies import lifelike, two_runs_each, write_study

OFFLINE_CHROMIUM = (
    "--headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-sync "
    "--disable-background-networking --disable-component-update"
)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    results = analyze(write_study(folder / "A&B's", two_runs_each(4)), folder / "out")
    return folder / "out/report.html", results["verifiers"]["default"]


def test_it_opens_with_the_answer(report):
    page, figures = report[0].read_text("utf-8"), report[1]
    opening = page[: page.index("<img")]
    assert percent(figures["eer"], figures["n_genuine_probes"]) in opening
    assert "cannot show that anyone would be recognised on another day" in opening
    sections = re.findall(r'<h2 id="(\w+)"', page)
    expected = "answer control det scores identification paper1 paper2 evoked quality timing"
    assert sections == [*expected.split(), "methods"]
    assert re.findall(r'<h2 id="paper\d">(.*)<', page) == ["Checkerboard", "Coded responses"]


def test_it_fetches_nothing_and_names_stay_text(report):
    page = report[0].read_text("utf-8")
    assert set(re.findall(r'(?:src|href)="(#|[^:"]*)', page)) - {"#"} == {"data"}
    assert "<script" not in page
    assert "A&amp;B&#39;s" in page


def test_the_methods_say_what_was_run(report):
    methods = report[0].read_text("utf-8").split('<h2 id="methods">')[1]
    for fact in ("seed 0", "80 samples of 4 people", "4 folds", "mean of 13 responses"):
        assert fact in methods


def chromium(page, folder, *options):
    offline = [*OFFLINE_CHROMIUM.split(), "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [program("chromium"), *offline, f"--user-data-dir={folder}/profile", *options]
    ran = subprocess.run([*command, page.as_uri()], check=True, capture_output=True, timeout=120)
    return ran.stdout.decode()


MARKUP, FORMULA = "<b id=planted>$x^$</b>", "=1+1;@SUM(A1)"


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """Every verifier's tables and figures, with markers named as no one should name them."""
    folder, names = tmp_path_factory.mktemp("awkward"), [MARKUP, FORMULA]

    def marks(length_s):
        details = {"owner": MARKUP, "contrast": 5, "seen": FORMULA}
        return [Event(2.0 * n, 2.0, names[n % 2], details=details) for n in range(length_s // 2)]

    runs = two_runs_each(3, lambda *seed: lifelike(*seed, seconds=24))
    study = write_study(folder / "study", runs, [marks])
    verifiers = ["spectrum-svm", "bandpower-euclid", "bilinear-ar-nn", "correlation-svm", "vep-lda"]
    options = {"events": names, "settings": {"sweep_step": 64}, "verifiers": verifiers}
    results = analyze(study, folder / "out", **options)
    assert all("eer" in figures for figures in results["verifiers"].values())
    return folder / "out"


@pytest.mark.bench
def test_markup_in_a_name_stays_text_in_chromium(awkward, tmp_path):
    drawn = chromium(awkward / "report.html", tmp_path, "--dump-dom")
    assert f"<td>{escape(MARKUP)}</td>" in drawn
    assert "<b " not in drawn
    assert drawn.count("<h2") == 14


def test_a_formula_in_a_name_stays_text_in_every_table(awkward):
    cells = set()
    for table in awkward.rglob("*.csv"):
        with table.open(encoding="utf-8", newline="") as file:
            cells |= {cell for row in csv.reader(file) for cell in row}
    assert "'=1+1;'@SUM(A1)" in cells
    parts = {part for cell in cells for part in cell.split(";")}
    assert not [part for part in parts if re.match(r"[=+@]|-(?![\d.e-]+$)", part)]


def test_each_figure_of_the_page_is_an_svg_file(awkward):
    figures = list((awkward / "figures").iterdir())
    assert len(figures) == (awkward / "report.html").read_text("utf-8").count("<img") > 12
    for figure in figures:
        assert ElementTree.fromstring(figure.read_bytes()).tag.endswith("svg")


@pytest.mark.bench
def test_chromium_draws_the_plots(report, tmp_path):
    chromium(report[0], tmp_path, f"--screenshot={tmp_path}/page.png", "--window-size=1000,3000")
    with Image.open(tmp_path / "page.png") as shot:
        coloured = np.ptp(np.asarray(shot.convert("RGB")), axis=2) > 100
    assert coloured.any(axis=1).sum() > 500  # rows that cross a plot


def test_analysis_loads_no_hardware_library():
    script = "import sys, rig.cli, analysis.pipeline; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "analysis.report.page" in loaded
    assert not {"brainflow", "psychopy", "pyglet", "serial", "sounddevice"} & set(loaded)
