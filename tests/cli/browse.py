"""Opens a report in headless Chromium, and prints what the browser saw as JSON."""

import json
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

ROWS = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"

with sync_playwright() as playwright:
    address, events = Path(sys.argv[1]).as_uri(), []
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(offline=True)
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("request", lambda request: events.append(request.url))
    page.goto(address)
    seen = {
        "events": [event for event in events if event != address],
        "images": page.locator("img, script").count(),
        "text": page.inner_text("body"),
        "rows": page.locator("#validate tbody tr, #calibrate tbody tr").evaluate_all(ROWS),
    }
    print(json.dumps(seen))
