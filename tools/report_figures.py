"""Makes the pictures of the report in docs/images.

python -m tools.report_figures
"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

from bowwatch import shipped
from bowwatch.report import write_report
from tools.station_rig import chromium

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"


def save(picture: bytes, name: str) -> None:
    image = Image.open(io.BytesIO(picture)).convert("RGB")
    image.quantize(128, Image.Quantize.FASTOCTREE).save(IMAGES / name, optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        log, out = Path(name, "trip"), Path(name, "report.html")
        crossing = ["crossing", "--config", "lifeboat-imu", "--out", str(log)]
        subprocess.run([sys.executable, "-m", "bowwatch", *crossing], check=True)
        page = browser.new_page(viewport={"width": 940, "height": 490})
        write_report(log, out)
        page.goto(out.as_uri())
        figures = page.locator(".figures").bounding_box()
        assert figures
        page.set_viewport_size(
            {"width": 940, "height": round(figures["y"] + figures["height"]) + 8}
        )
        save(page.screenshot(), "report-top.png")
        save(page.locator("section", has_text="Where the hull").screenshot(), "report-hull.png")
        write_report(shipped.FIELD_IMPACTS, out)
        page.reload()
        save(page.locator("section", has_text="The next").screenshot(), "report-extremes.png")


if __name__ == "__main__":
    main()
