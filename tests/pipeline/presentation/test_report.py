import base64
import io
import os
import re
import shutil
import zipfile

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from channel_models import generate_channels
from channel_models.array_evidence import examine
from channel_models.bank import read_bank
from channel_models.errors import InputError
from pipeline.figures.saving import save_charts
from pipeline.figures.selection import select_charts
from pipeline.jobs.drawing import draw_figures
from pipeline.jobs.reporting import write_report
from pipeline.report import embedding
from pipeline.report.findings import findings
from pipeline.results.cautions import input_cautions, result_cautions
from pipeline.results.lookup import Results

TITLES = [
    "<script>document.title = 'taken'</script><b>bold</b> & {{ 7 * 7 }}",
    "$5 or $\\frac{6}$ in Zürich, São Paulo " + "unbroken" * 12,
]
SOURCE = "file <i>Köln $1$.mat"
BROWSER, DRIVER = shutil.which("chromium"), shutil.which("chromedriver")


def said(results):
    return " ".join(findings(results, published=True)).replace("\xa0", " ")


def test_findings_follow_the_numbers(scenario):
    text = said(scenario())
    assert "SIWMMSE reaches 45.9 ± 6.8 bits" in text and "41% of the rate with perfect" in text
    assert "At T = 4, averaged over the powers, SIWMMSE is best, 6.17 ± 0.92 bits ahead" in text
    assert "harms IWMMSE at T = 4: its rate peaks at 15 dB and is 6.73" in text
    assert "by 0.0%" in text and "not reproduced" not in text and "synthetic" not in text

    def reversed_roles(point, setups):
        setups["sum_rate"] *= 2 if point.precoder == "awamse" else 1

    text = said(scenario(reversed_roles, source="synthetic uma"))
    assert "AWAMSE is best" in text and "SIWMMSE is best" not in text
    assert "not reproduced: “SIWMMSE beats AWAMSE”" in text
    assert "by 22.2%" in text and "synthetic" in text


def test_a_lead_within_the_interval_is_not_called_one(scenario):
    def change(point, setups):
        setups["sum_rate"] += [1, -1, 1, -1, 1, -0.5] if point.precoder == "gpip" else 0
        setups["sum_rate"] += (point.pilot_design == "random") - 2 * (
            point.evaluation == "held_out"
        )

    grid = {
        "pilot_design": ["dft", "random"],
        "evaluation": ["held_out", "held_out_one_covariance"],
    }
    text = said(scenario(change, precoder=["ergodic", "gpip"], pilots=[2], **grid))
    assert "GPIP and Ergodic lead and cannot be told apart" in text
    assert re.search(r"random pilots over spaced DFT pilots ranges from .8.3% ± \S+ at 40 dB", text)
    assert re.search(r"16.2% ± \S+ less than with one sample covariance for all users", text)


def test_with_weights_precoders_are_judged_by_the_weighted_rate(scenario):
    def change(point, setups):  # MMSE gives up sum rate, the more the higher the power
        setups["weighted_sum_rate"] = setups["bound"] * 0 + (point.precoder == "mmse") + 1
        setups["sum_rate"] /= 10 * point.power_db**2 if point.precoder == "mmse" else 1

    text = said(scenario(change, precoder=["mmse", "awamse"], users=[2], weights=[9, 1]))
    assert "in weighted rate, MMSE is best" in text
    assert not re.search("AWAMSE is ahead|harms|of the best rate", text)


def test_warnings_follow_the_numbers(scenario):
    def warned(change=None, **options):
        results = scenario(
            change, precoder=["mmse"], evaluation=["gaussian", "held_out"], **options
        )
        return " ".join([*input_cautions(results.provenance), *result_cautions(results)])

    def hopeful(point, setups):
        setups["sum_rate"] *= 2 if point.evaluation == "gaussian" else 1
        setups["converged"] *= point.power_db < 30

    assert warned() == ""
    assert "promise 2.0 times" in warned(hopeful) and "from 30 dB on" in warned(hopeful)
    panel = generate_channels("uma", 2000, array=(4, 8)).channels
    bank = {"array_evidence": examine(panel), "warnings": ["Gains span 30 dB."]}
    assert "array: [4, 8]" in warned(bank=bank)
    assert warned(bank=bank, settings={"array": [4, 8]}) == "Gains span 30 dB."


@pytest.fixture(scope="module")
def drawn(write, tmp_path_factory, figure_settings):
    grid = {"precoder": ["mmse"], "pilots": [4]}
    folder = write(tmp_path_factory.mktemp("drawn") / "one", source=SOURCE, **grid).folder
    settings = figure_settings | {"published": True}
    draw_figures(folder / "provenance.json", folder / "bank.h5", folder / "figures", settings)
    return folder


def report_of(drawn, results, titles):
    folders = [shutil.copytree(drawn, results / f"s{index}") for index in range(len(titles))]
    scenarios = {
        f"s{i}": {"title": title, "family": "", "published": True} for i, title in enumerate(titles)
    }
    page = results / "report.html"
    write_report(
        [folder / "provenance.json" for folder in folders],
        [folder / "figures" for folder in folders],
        [],
        page,
        results / "headline.txt",
        results / ".report-0.json",
        {"scenarios": scenarios},
    )
    return page


@pytest.fixture(scope="module")
def browser():
    if not (BROWSER and DRIVER):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    quiet = ("gpu", "quic", "background-networking", "component-update", "sync")
    for flag in ("headless", "no-first-run", *(f"disable-{part}" for part in quiet)):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


def show(browser, page, width):
    metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": width < 500}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get(page.as_uri())


def test_the_page_stands_alone_at_desktop_and_phone_widths(browser, drawn, tmp_path):
    page = report_of(drawn, tmp_path / "results", TITLES).rename(tmp_path / "alone.html")
    for width in (1280, 360):
        show(browser, page, width)
        headings = browser.find_elements(By.CSS_SELECTOR, "#findings h2")
        assert [heading.text for heading in headings] == TITLES
        lead, sentence = (browser.find_element(By.TAG_NAME, tag).rect for tag in ("img", "li"))
        assert max(lead["y"] + lead["height"], sentence["y"]) < 800
        assert not browser.find_element(By.TAG_NAME, "dl").is_displayed()
        for summary in browser.find_elements(By.CSS_SELECTOR, ".scenario > summary"):
            summary.click()
        assert not browser.find_elements(By.CSS_SELECTOR, "script, b, i")
        assert SOURCE in browser.find_element(By.TAG_NAME, "dl").text
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        images = browser.execute_script(
            "return [...document.images].map(image => [image.naturalWidth, image.width])"
        )
        assert len(images) == 2 * len(list(drawn.glob("figures/*.png")))
        assert all(natural == 1050 and 300 < shown <= width for natural, shown in images)
    links = browser.execute_script("return [...document.links].map(a => a.getAttribute('href'))")
    assert all(link.startswith(("data:", "#")) for link in links)
    assert browser.get_log("browser") == []
    address = browser.find_element(By.LINK_TEXT, "sum_rates.csv").get_attribute("href")
    assert base64.b64decode(address.partition(",")[2]) == (drawn / "sum_rates.csv").read_bytes()


def test_the_lead_names_its_scenario_and_warnings_set_keys_as_code(
    write, tmp_path, figure_settings
):
    notes = {"notes": ["`streams` has <no> effect."]}
    folder = write(
        tmp_path / "one", settings=notes, precoder=["mmse"], pilots=[4], users=[1]
    ).folder
    charts = [next(select_charts(Results(folder), read_bank(folder / "bank.h5"), figure_settings))]
    save_charts(charts, folder / "figures", {"source": "a"}, figure_settings)
    page = report_of(folder, tmp_path / "results", ["North", "South"]).read_text("utf-8")
    assert re.findall(r"<figcaption><strong>(\w+)", page) == ["North", "South"]
    assert "<code>streams</code> has &lt;no&gt; effect." in page


def test_many_scenarios_open_on_an_overview(browser, drawn, tmp_path, monkeypatch):
    monkeypatch.setattr(embedding, "MAX_FIGURES", 12)
    show(browser, report_of(drawn, tmp_path, [f"Site {n}" for n in range(6)]), 360)
    images = browser.find_elements(By.TAG_NAME, "img")
    assert len(images) == 1 + 5 + 11 and not images[-1].is_displayed()
    browser.find_element(By.LINK_TEXT, "Site 5").click()
    assert images[-1].is_displayed()
    link = browser.find_element(By.LINK_TEXT, "bank_weights").get_attribute("href")
    assert link == (tmp_path / "s5/figures/bank_weights.pdf").as_uri()


def test_large_tables_are_zipped_or_left_beside_the_page():
    text = "1,2,3\n" * 50_000
    noise = os.urandom(embedding.MAX_TABLE_BYTES // 50).hex()
    zipped, left = embedding.embed_tables({"a.csv": text, "b.csv": noise}, scenarios=50)
    archive = zipfile.ZipFile(io.BytesIO(base64.b64decode(zipped.address.partition(",")[2])))
    assert (zipped.name, archive.read("a.csv").decode()) == ("a.csv.zip", text)
    assert (left.name, left.address) == ("b.csv", None)


@pytest.mark.parametrize("file", ["figures/sum_rate_T4.pdf", "figures/index.json", "instance.csv"])
def test_a_truncated_file_is_named(drawn, tmp_path, file):
    damaged = shutil.copytree(drawn, tmp_path / "damaged")
    os.truncate(damaged / file, 100)
    with pytest.raises(InputError, match=f"{file.partition('/')[0]}: is damaged"):
        report_of(damaged, tmp_path / "results", ["Title"])
    assert not (tmp_path / "results" / "report.html").exists()
