"""The HTML report, in a real browser."""

import os
import re
import shutil

import pytest
from program import BOOT, ROOT, canisle, saved
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.action_chains import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import WebDriverWait

ISLAND = {"name": "press", "controller": "OTB1C0DM9LP", "node": 5}


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking",
                 "disable-component-update", "disable-sync", "disable-dev-shm-usage", "window-size=1200,1800",
                 f"user-data-dir={tmp_path_factory.mktemp('profile')}",
                 *["no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument("--" + flag)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        yield driver


@pytest.fixture
def report(chromium, tmp_path):
    def run(*words, status=0):
        canisle("run", *words, "--report", tmp_path / "report.html", status=status)
        chromium.get((tmp_path / "report.html").as_uri())
        return lambda selector: chromium.find_element(By.CSS_SELECTOR, selector)

    yield run
    assert chromium.get_log("browser") == []


def test_the_filter_narrows_the_frames(report, chromium):
    find = report(ROOT / "scenarios/cable-break.json")
    assert find("#verdict h1").text.startswith("PASS")
    assert "TM2DRA8RT" in find("#racks").text
    assert len(chromium.find_elements(By.CSS_SELECTOR, ".lamp.lit")) == 1
    find("#filter").send_keys("605# -6200")
    assert re.findall(r"\w+#\w+", find("#rows").text) == ["605#2B0C100064000000", "605#2F0D100003000000"]
    assert find("#count").text.startswith("2 of ")


def test_the_timeline_zooms_and_pans(report, chromium, tmp_path):
    steps = [{"at": "3s", "set": "press.0.di0", "value": 1}, {"wait": "5s"}]
    find = report(saved(tmp_path / "s.json", {"islands": [ISLAND], "steps": steps}))

    def picture():
        return chromium.execute_script("return arguments[0].toDataURL()", find("#timeline"))

    whole = picture()
    find("#zoom-in").click()
    assert find("#span").text == "2.000000 s to 6.000000 s"
    assert picture() != whole
    ActionChains(chromium).drag_and_drop_by_offset(find("#timeline"), 100, 0).perform()
    assert find("#span").text.startswith("1.")
    find("#zoom-all").click()
    assert find("#span").text == "0.000000 s to 8.000000 s"


def test_a_failure_comes_first_and_text_stays_text(report, chromium, tmp_path):
    name = "</script><!--<script><img src=x onerror=alert(1)> /*page*/ &amp;"
    steps = [BOOT, {"expect_frame": "185#*", "note": name}]
    scenario = {"name": name, "islands": [{**ISLAND, "name": "<img>"}], "steps": steps}
    find = report(saved(tmp_path / "s.json", scenario), status=1)
    assert find("#verdict h1").text == "FAIL" + name
    assert "step 2" in find("#verdict").text and "185#*" in find(".message").text
    assert "<img>" in find("#racks").text and "<img>" in find("#rows").text
    assert chromium.find_elements(By.TAG_NAME, "img") == []


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_campaign_has_a_table_of_its_runs(report, tmp_path, jobs):
    steps = [BOOT, {"set": "press.0.di", "value": "${n}"}, {"expect_signal": "press.0.di", "between": [1, 2]}]
    find = report(saved(tmp_path / "s.json", {"islands": [ISLAND], "steps": steps}),
                  "--sweep", "n=1..3", "--jobs", jobs, status=1)
    assert find("#tally").text.endswith("2 passed, 1 failed")
    assert "[n=3]" in find("#verdict h1").text
    find("#runs tr:last-child").click()
    assert find("#verdict h1").text == "PASSs.json [n=2]"
    assert "705#00" in find("#rows").text


def test_a_million_frames_can_be_scrolled_and_filtered(report, chromium, tmp_path):
    steps = [{"repeat": 1_000_000, "steps": [{"send": "123#"}, {"wait": "1ms"}]},
             {"send": "124#AA"}, {"wait": "1ms"}]
    find = report(saved(tmp_path / "s.json", {"islands": [], "steps": steps}))
    assert find("#count").text == "1,000,001 of 1,000,001 rows"
    chromium.execute_script("arguments[0].scrollTop = 1e9", find("#frames"))
    WebDriverWait(chromium, 60).until(lambda _: "124#AA" in find("#rows").text)
    find("#filter").send_keys("124#")
    assert find("#count").text.startswith("1 of ")
    assert len(chromium.find_elements(By.CSS_SELECTOR, "*")) < 500


def test_an_unwritable_report_is_refused_before_the_run(tmp_path):
    result = canisle("run", ROOT / "scenarios/cable-break.json", "--report", tmp_path / "no/r.html", status=3)
    assert "cannot write" in result.stderr and "PASS" not in result.stdout
