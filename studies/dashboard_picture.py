"""The manual's picture of the dashboard's overview, down to the behaviours. It needs chromium.

Run from the repository, on the warehouse that `catacc assess` makes of
element-sets/active-2026-05.tle.gz:
python -m studies.dashboard_picture WAREHOUSE [PICTURE]
"""

import argparse
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

from catacc.dashboards import draw_dashboard


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("warehouse", type=Path)
    parser.add_argument("picture", type=Path, nargs="?", default=Path("docs/images/dashboard.png"))
    options = parser.parse_args()
    address = draw_dashboard(options.warehouse).resolve().as_uri()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"],
        )
        page = browser.new_page(viewport={"width": 1280, "height": 1200}, offline=True)
        page.goto(address, wait_until="networkidle")
        last = page.locator(".card", has_text="By behaviour").bounding_box()
        page.set_viewport_size({"width": 1280, "height": round(last["y"] + last["height"]) + 14})
        page.screenshot(path=options.picture)


if __name__ == "__main__":
    main()
