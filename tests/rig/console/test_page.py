"""The console as an operator meets it: the real command, in Chromium."""

import http.client
import json
import re
import signal
import socket
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

import eegrig
from drivers.amplifiers.tape import Tape
from drivers.servers.player import Fault, Player
from tests.support.browser import LAPTOP, chromium, running
from tests.support.studies import events_of
from tests.support.vendors import noise_tape, rig_file

pytestmark = pytest.mark.bench

MARKUP = "<img src=x onerror=alert(1)>$$x$$"
PATIENCE_MS = 90_000  # other tests may have both cores

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    """It must end without an error in a script, and without having asked another address."""
    with browser.new_context(viewport=LAPTOP) as context:
        context.set_default_timeout(PATIENCE_MS)
        page, faults, hosts = context.new_page(), [], set()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        yield page
    assert faults == []
    assert hosts <= {"127.0.0.1", None}


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    folder = tmp_path_factory.mktemp("console")
    for subject in "aabbcc":
        where = {"study": folder / "study", "subject": subject}
        eegrig.record("rest", rig="simulated", settings={"duration": 12}, **where)
    with running(folder, ["console", "--rig", "simulated", "--study", "study"]) as process:
        process.study = folder / "study"
        yield process
        process.send_signal(signal.SIGINT)
        [server] = psutil.Process(process.pid).children()
        assert process.wait(60) == 0
        assert not server.is_running()
    assert process.address.rpartition("=")[2] not in (folder / "stderr").read_text()
    assert "Traceback" not in (folder / "stderr").read_text()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_fitting_shows_alpha_each_fault_and_a_pulled_cable_and_stores_nothing(console, page):
    before = sorted(console.study.rglob("*"))
    page.goto(console.address)
    expect(page.locator("#tally")).to_have_text("16 of 16 electrodes good")
    expect(page.locator("#veil")).to_be_hidden()
    expect(page.locator("#names div")).to_have_count(16)
    expect(page.locator("#origin")).to_have_text("Simulated EEG")
    expect(page.locator("#alpha")).to_have_text(re.compile(r"α [1-6] µV"))
    page.click("text=Eyes closed")
    page.click("text=Bad contact")
    expect(page.locator("#alpha")).to_have_text(re.compile(r"α \d\d µV"))
    expect(page.locator("#faults b")).to_have_text(["hum: F4", "flat: T7", "noisy: P8"])
    page.click("text=Unplugged")
    expect(page.get_by_role("alert")).to_contain_text("No EEG is arriving")
    expect(page.locator("#veil")).to_have_text("NO EEG")
    for box in ("Unplugged", "Bad contact", "Eyes closed"):
        page.click(f"text={box}")
    expect(page.get_by_role("alert")).to_be_hidden()
    assert sorted(console.study.rglob("*")) == before
    rig = psutil.Process(console.pid)
    rig.suspend()  # as if its driver hung
    try:
        expect(page.locator("#veil")).to_have_text("NOT LIVE: waiting for EEG")
        expect(page.locator("#tally")).to_have_text("Electrodes not checked")
        expect(page.locator("#alpha")).to_be_empty()
    finally:
        rig.resume()
    assert page.evaluate("document.body.scrollHeight") == LAPTOP["height"]


def test_a_run_is_paused_marked_noted_redone_and_stopped(console, page):
    page.goto(console.address)
    page.keyboard.press("Alt+2")
    page.fill("#subject", "p1")
    page.check("#consented")
    page.check("#screened")
    page.click("#more summary")
    page.fill("[name=reading]", "soon")
    press(page, "Start recording")
    expect(page.get_by_role("alert")).to_contain_text("cannot take reading=soon")
    press(page, "Seen")
    page.fill("[name=reading]", "0.5")
    page.fill("[name=interval]", "0.5")
    press(page, "Start recording")
    press(page, "Redo")
    press(page, "Abort it?")
    expect(page.locator("#run-name")).to_contain_text("run 2")
    expect(page.locator("#picture")).to_be_visible()
    expect(page.locator("#response-title")).to_contain_text("at O1, Oz, O2")
    expect(page.locator("#missed b")).to_have_text(re.compile(r"0 of \d+"))
    page.keyboard.press("Alt+p")
    expect(page.get_by_role("status")).to_contain_text("Paused")
    page.reload()
    press(page, "Go on")
    press(page, "Mark bad")
    press(page, "Good again")
    page.fill("#note", MARKUP)
    page.keyboard.press("Enter")
    expect(page.locator(".log").first).to_contain_text(MARKUP)
    press(page, "■ Stop")
    expect(page.locator("#verdict")).to_contain_text("The operator stopped it.")

    aborted, stopped = (one for one in eegrig.list_runs(console.study) if one.subject == "p1")
    assert "aborted" in aborted.excluded
    assert stopped.notes[0].endswith(MARKUP)
    assert {"BAD_pause", "BAD_operator"} < {row["trial_type"] for row in events_of(stopped.file)}


def test_a_run_is_excluded_and_relabelled_and_the_report_opens(console, page):
    page.goto(console.address)
    press(page, "Review")
    press(page, "Relabel rest run 2 of c")
    page.fill("[name=session]", "2")
    page.keyboard.press("Enter")
    expect(page.locator(".log").last).to_contain_text("It is now sub-c_ses-2")
    press(page, "Exclude rest run 2 of a")
    page.fill("[name=why]", MARKUP)
    page.keyboard.press("Enter")
    expect(page.locator("#run-rows")).to_contain_text(f"EXCLUDED: {MARKUP}")
    assert MARKUP in [one.excluded for one in eegrig.list_runs(console.study)]
    page.select_option("#verifier", "default")
    page.fill("#window", "1")
    press(page, "Analyze")
    expect(page.locator("#analyzing progress")).to_be_visible()
    report = page.frame_locator("iframe").locator("body")
    expect(report).to_contain_text("equal error rate")
    expect(report).to_contain_text(MARKUP)
    assert len([*console.study.parent.glob("study-report-*/results.json")]) == 1


UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
    "Sec-WebSocket-Version": "13",
}


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/?token={token}", {}, 200),
        ("/?token={token}", {"Host": "localhost:{port}"}, 200),
        ("/{token}/socket", UPGRADE | {"Origin": "http://127.0.0.1:{port}"}, 101),
        ("/", {}, 403),
        ("/?token=", {}, 403),
        ("/?token={token}x", {}, 403),
        ("/?token=%C3%A9", {}, 403),
        ("/wrong/page/main.js?token={token}", {}, 403),
        ("/wrong/report/report.html", {}, 403),
        ("/?token={token}", {"Host": "other.test:{port}"}, 403),
        ("/?token={token}", {"Origin": "http://other.test"}, 403),
        ("/wrong/socket", UPGRADE | {"Origin": "http://127.0.0.1:{port}"}, 403),
        ("/{token}/socket", UPGRADE, 403),
        ("/{token}/socket", UPGRADE | {"Origin": "null"}, 403),
        ("/{token}/socket", UPGRADE | {"Host": "other.test", "Origin": "http://other.test"}, 403),
        ("/{token}/page/..", {}, 404),
        ("/{token}/page/..%2Fwire.py", {}, 404),
        ("/{token}/calibration/speaker", {}, 404),
    ],
)
def test_it_answers_only_its_own_page(console, path, headers, status):
    address = urlsplit(console.address)
    known = {"token": address.query.removeprefix("token="), "port": address.port}
    connection = http.client.HTTPConnection("127.0.0.1", address.port, timeout=60)
    try:
        headers = {name: value.format(**known) for name, value in headers.items()}
        connection.request("GET", path.format(**known), headers=headers)
        assert connection.getresponse().status == status
    finally:
        connection.close()


def test_it_listens_on_loopback_alone_and_keeps_its_token_out_of_the_process_list(console):
    [server] = psutil.Process(console.pid).children()
    listening = [one.laddr.ip for one in server.net_connections() if one.status == "LISTEN"]
    assert listening == ["127.0.0.1"]
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}", console.address)
    assert console.address[-32:] not in str([server.cmdline(), server.environ()])


def test_a_browser_is_refused_without_the_token_and_from_another_origin(console, page):
    origin, _, token = console.address.partition("/?token=")
    assert page.goto(origin).status == 403
    try_socket = """address => new Promise(done => Object.assign(
        new WebSocket(address), {onopen: () => done("open"), onerror: () => done("refused")}))"""
    address = f"{origin.replace('http', 'ws')}/{token}/socket"

    class Blank(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"<p>Another site")

    with HTTPServer(("127.0.0.1", 0), Blank) as other:
        Thread(target=other.handle_request, daemon=True).start()
        page.goto(f"http://127.0.0.1:{other.server_port}")
    assert page.evaluate(try_socket, address) == "refused"
    page.goto(console.address)
    assert page.evaluate(try_socket, address) == "open"


def test_a_taken_port_or_a_bad_rig_file_gets_one_message(eegrig):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        refused = eegrig("console", "--rig", "simulated", "--study", "s", "--port", port)
    assert (refused.code, "Give another --port" in refused.err) == (2, True)
    assert eegrig("console", "--rig", "none.toml", "--study", "s").code == 2


def test_a_run_outlives_its_server_and_its_page_without_losing_a_sample(tmp_path, page):
    noise = noise_tape(512, 4)
    tape = Tape(noise.volts * [[1], [1], [1], [0]], 512, ("Oz", "Cz", "Pz", "T7"))
    command = "record rest --rig rig.toml --study study --subject a --set duration=600 --console"
    with rig_file(tmp_path, "biosemi", Player(tape)), running(tmp_path, command.split()) as process:
        page.goto(process.address)
        expect(page.get_by_role("alert")).to_contain_text("Flat: T7. Check their leads.")
        expect(page.locator("#names .bad")).to_have_text("T7")
        expect(page.locator("#veil")).to_be_hidden()

        [server] = psutil.Process(process.pid).children()
        server.suspend()
        expect(page.locator("#veil")).to_have_text("NOT LIVE: no connection to eegrig")
        expect(page.locator("#contact b")).to_have_text("not checked")
        page.wait_for_timeout(2000)  # until its pipe is full
        server.kill()
        expect(page.locator("#veil")).to_be_hidden()
        expect(page.get_by_role("alert")).to_contain_text("Flat")
        page.goto("about:blank")
        page.goto(process.address)
        page.fill("#note", "half typ")
        page.dispatch_event("#note", "keydown", {"key": "ß", "code": "KeyS", "altKey": True})
        expect(page.locator("#veil")).to_be_hidden()
        psutil.Process(process.pid).children()[0].kill()
        expect(page.get_by_role("status")).to_have_text("No connection")
        assert not list(tmp_path.rglob("*.vhdr"))
        press(page, "■ Stop")
        assert process.wait(60) == 1
        expect(page.get_by_role("status")).to_have_text("The console has closed")
        expect(page.locator("#verdict")).to_contain_text("FAILED")
    stored = np.fromfile(next(tmp_path.rglob("*.eeg")), "<f4").reshape(-1, 5)[:, :4]
    sent = np.rint(tape.volts.T * 32e6) / 32
    first = np.abs(sent - stored[0]).max(axis=1).argmin()
    assert len(stored) > 8 * 512
    np.testing.assert_array_equal(stored, sent[(first + np.arange(len(stored))) % len(sent)])


def test_a_session_is_led_from_the_page_and_shows_a_dropped_amplifier(tmp_path, page):
    (tmp_path / "plan.toml").write_text(
        "".join(f'[[block]]\nprotocol = "rest"\nset = {{duration = {s}}}\n' for s in (5, 600))
    )
    command = "session plan.toml --rig rig.toml --study study --subject a --console "
    command += "--answer=sex=other --answer=handedness=left --allow=failed-check"
    names = ["Oz", "constructor", "__proto__", "A 1"]  # a driver takes out any markup
    player = Player(Tape(noise_tape().volts, 256, tuple(names)), faults := [])
    with rig_file(tmp_path, "curry", player), running(tmp_path, command.split()) as process:
        page.goto(process.address)
        expect(page.locator("#question")).to_contain_text("consented")
        press(page, "Yes")
        page.get_by_label("Age in years").fill("thirty")
        page.keyboard.press("Enter")
        page.get_by_label("must be a number").fill("30")
        page.keyboard.press("Enter")
        expect(page.locator("#question")).to_contain_text("Fit the headset")
        expect(page.locator("#tally")).to_have_text("4 of 4 electrodes good")
        expect(page.locator("#names div")).to_have_text(names)
        press(page, "Done")
        page.locator("#coming:visible, #no:visible").wait_for()
        if page.is_visible("#no"):  # a busy host held the stream up, and the check says so
            press(page, "No")
        expect(page.locator(".log").first).to_contain_text("never been calibrated")
        expect(page.locator("#veil")).to_be_hidden()
        press(page, "Skip it")
        expect(page.locator("#coming-text")).to_contain_text("duration=600")
        press(page, "Start it")
        expect(page.locator("#lost b")).to_have_text("0.00 s")
        faults.append(Fault("drop", 0, 10**6))
        expect(page.get_by_role("alert")).to_contain_text("No EEG is arriving")
        expect(page.locator("#veil")).to_have_text("NO EEG")
        expect(page.locator("#lost")).to_have_class("bad")
        press(page, "■ Stop")
        assert process.wait(60) == 1
    assert "\t30" in (tmp_path / "study/participants.tsv").read_text()
    assert [one.verdict for one in eegrig.list_runs(tmp_path / "study")] == ["failed"]


def test_monitor_shows_its_decision_live_and_stop_locks(tmp_path, page, coded_gallery):
    options = ["--gallery", str(coded_gallery), "--claim=a", "--allow=flicker", "--console"]
    with running(tmp_path, ["monitor", "--rig=simulated", *options]) as process:
        page.goto(json.loads(process.address)["console"])
        expect(page.locator("#wearer-word")).to_have_text("✓ Unlocked: a")
        expect(page.locator("#wearer-evidence")).to_contain_text("Replay check: p")
        expect(page.locator("#veil")).to_be_hidden()
        expect(page.get_by_role("button", name="Review")).to_be_hidden()
        rig = psutil.Process(process.pid)
        rig.suspend()
        try:
            expect(page.locator("#wearer-word")).to_have_text("? Not known: a")
        finally:
            rig.resume()
        page.click("#stop")
        expect(page.locator("#wearer-word")).to_have_text("✕ Locked: a")
        assert process.wait(60) == 1
