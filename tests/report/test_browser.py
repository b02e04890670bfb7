"""The page in a real browser."""

import pytest

from tests.browser import measure, needs_chromium

pytestmark = pytest.mark.xdist_group("awkward")  # So that the report is made once.
MEASURE = """
function measure(frame) {
  const page = frame.contentDocument, root = page.documentElement;
  const visible = selector => [...page.querySelectorAll(selector)].filter(x => x.checkVisibility());
  const first = {
    rows: visible("tbody th").map(cell => cell.textContent),
    pictures: visible("img").length,
    warnings: visible(".warnings li").length,
  };
  const broken = [...page.links].filter(link => !page.getElementById(link.hash.slice(1))).length;
  frame.contentWindow.location.hash = "policies";
  const linked = visible("section").map(section => section.id);
  const print = [...page.styleSheets[0].cssRules].find(rule => rule.media?.mediaText == "print");
  print.media.mediaText = "all";
  const unprinted = page.querySelectorAll("dd, img, li").length - visible("dd, img, li").length;
  print.media.mediaText = "print";
  page.querySelectorAll("details").forEach(details => details.open = true);
  const images = [...page.images].map(image => {
    const canvas = new OffscreenCanvas(64, 64).getContext("2d");
    canvas.drawImage(image, 0, 0, 64, 64);
    const shades = new Set(canvas.getImageData(0, 0, 64, 64).data).size;
    return {shades, scale: image.width / image.naturalWidth};
  });
  document.querySelector("output").textContent = JSON.stringify({
    first, broken, linked, unprinted, images,
    overflow: root.scrollWidth - root.clientWidth,
    headline: page.querySelector("h1").textContent,
    answer: visible(".answer li").map(sentence => sentence.textContent).join(" "),
    verdict: page.querySelector(".verdict").textContent,
    notice: page.querySelector(".synthetic").innerText,
    scripts: page.scripts.length,
  });
}
"""


@needs_chromium
@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_renders(awkward_report, tmp_path, width):
    page = (awkward_report.folder / "index.html").read_text(encoding="utf-8")
    seen = measure(page, width, tmp_path, MEASURE)
    assert seen["headline"] == awkward_report.headline
    assert seen["first"]["rows"][2:] == ["OnlyGrid", "OnlyBattery", "SoC20-80"]
    assert seen["first"]["pictures"] == 1
    assert seen["first"]["warnings"] > 3
    assert seen["linked"] == ["overview", "policies"]
    assert seen["broken"] == seen["unprinted"] == 0
    assert seen["answer"] == awkward_report.answer
    assert seen["verdict"] == awkward_report.verdict
    assert "synthetic" in seen["notice"]
    assert seen["overflow"] == seen["scripts"] == 0
    assert len(seen["images"]) == len(list(awkward_report.folder.glob("figures/*.png")))
    assert min(image["shades"] for image in seen["images"]) > 10
    # At this scale the pictures' labels are 9 pixels high.
    assert min(image["scale"] for image in seen["images"]) > 0.38
