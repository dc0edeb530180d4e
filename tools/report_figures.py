"""Makes the pictures of the report in docs/images.

python -m tools.report_figures
"""

import io
import tempfile
from pathlib import Path

from PIL import Image

from bowwatch import shipped
from bowwatch.bench import on_cpython, run_script
from bowwatch.bench.runner import scripts_for
from bowwatch.report import write_report
from tools.station_rig import chromium

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"


def save(picture: bytes, name: str) -> None:
    image = Image.open(io.BytesIO(picture)).convert("RGB")
    image.quantize(128, Image.Quantize.FASTOCTREE).save(IMAGES / name, optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        log, out = Path(name, "heavy-ice"), Path(name, "report.html")
        run_script(scripts_for("heavy-ice")[0], on_cpython, log)
        page = browser.new_page(viewport={"width": 940, "height": 490})
        write_report(log, out)
        page.goto(out.as_uri())
        save(page.screenshot(), "report-top.png")
        write_report(shipped.FIELD_IMPACTS, out)
        page.reload()
        save(page.locator("section", has_text="The next").screenshot(), "report-extremes.png")


if __name__ == "__main__":
    main()
