"""The owner's page in a real browser."""

from pathlib import Path

from fqi_battery.assessment.answer import answer
from fqi_battery.assessment.page import page
from fqi_battery.scenario.settings import Scenario
from fqi_battery.storage.place import Place
from tests.assessments import invented
from tests.browser import measure, needs_chromium

MEASURE = """
function measure(frame) {
  const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
  const shades = image => {
    const canvas = new OffscreenCanvas(64, 64).getContext("2d");
    canvas.drawImage(image, 0, 0, 64, 64);
    return new Set(canvas.getImageData(0, 0, 64, 64).data).size;
  };
  const at = width => {
    frame.width = width;
    return {
      overflow: Math.max(...all("html, .scroll").map(box => box.scrollWidth - box.clientWidth)),
      scale: Math.min(...all("img").map(image => image.width / image.naturalWidth)),
      answer_ends: all(".lead").at(-1).getBoundingClientRect().bottom,
    };
  };
  document.querySelector("output").textContent = JSON.stringify({
    widths: [375, 800, 1280].map(at),
    shades: all("img").map(shades),
    answer: all("h1, .lead").map(sentence => sentence.innerText),
    outside: all("script, [src]:not([src^='data:'])").length,
    broken: [...page.links].filter(link => !page.getElementById(link.hash.slice(1))).length,
  });
}
"""


@needs_chromium
def test_the_page_fits_a_phone_a_tablet_and_a_desktop(tmp_path):
    buy = {"default": 0.1, "periods": [{"price": 0.4, "start": "16:00"}]}
    scenario = Scenario(tariff={"buy": buy, "currency": "$x^2$"})
    assessment = invented(scenario=scenario, warnings=("<script></script>" + "long" * 40,))
    seen = measure(page(assessment, Place(Path("long" * 40))), 375, tmp_path, MEASURE)
    assert seen["answer"] == list(answer(assessment))
    assert seen["outside"] == seen["broken"] == 0
    assert len(seen["shades"]) == 3
    assert min(seen["shades"]) > 10
    for width in seen["widths"]:
        assert width["overflow"] == 0
        assert width["answer_ends"] < 550
        # At this scale the pictures' labels are over 10 pixels high.
        assert width["scale"] > 0.4
