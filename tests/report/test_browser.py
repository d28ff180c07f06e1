"""A large report in headless Chromium, which opens local files only."""

import json
import os
import random
import re
import shutil
import subprocess

import pytest

import pha

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
FLAGS = ["--headless", "--disable-gpu", "--no-first-run", "--window-size=1100,900", "--dump-dom"]
OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]

MEASURE = """
<script>
addEventListener("load", () => {
  const last = [...document.querySelectorAll(".sheet")].at(-1), hidden = !last.closest("details").open;
  location.hash = last.id;
  const followed = last.closest("details").open;
  document.querySelectorAll("details").forEach(details => details.open = true);
  const spills = [...document.querySelectorAll(".part")].filter(part => {
    const box = part.querySelector(".box");
    const texts = [...part.querySelectorAll(".name, .label, .detail")];
    return texts.some(text => text.getBBox().width > box.getBBox().width);
  });
  const scales = [...document.querySelectorAll(".sheet svg")].map(svg => svg.clientWidth / svg.viewBox.baseVal.width);
  document.title = JSON.stringify({
    hidden, followed,
    headline: document.querySelector(".figure").textContent,
    spills: spills.length,
    shrunk: Math.min(...scales) < 0.95,
    sideways: document.documentElement.scrollWidth > innerWidth,
    broken: [...document.querySelectorAll("a")].filter(a => !document.querySelector(a.getAttribute("href"))).length,
    fetched: performance.getEntriesByType("resource").length,
    events: new Set([...document.querySelectorAll(".part:has(.event) .name")].map(name => name.textContent)).size,
  });
});
</script>
"""


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_a_tree_of_1500_events_is_readable(tmp_path):
    chance, words = random.Random(1), ["Main", "FEEDWATER", "pump", "fails", "to", "start", "WWW", "valve"]
    lines = [f'event e{i} ~ 1e-4 "{" ".join(chance.choices(words, k=i % 9))}"' for i in range(1500)]
    lines += [f"gate g{g} = any({', '.join(f'e{15 * g + i}' for i in range(15))})" for g in range(100)]
    lines += [f"top te = any({', '.join(f'g{g}' for g in range(100))})"]
    pha.loads("\n".join(lines)).analyze(html=(path := tmp_path / "report.html"))
    # The page forbids scripts, so this copy has the measuring one ahead of that rule.
    path.write_text(path.read_text(encoding="utf-8").replace("<head>", "<head>" + MEASURE), encoding="utf-8")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [CHROMIUM, *FLAGS, *OFFLINE, *as_root, f"--user-data-dir={tmp_path / 'profile'}", path.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    assert json.loads(re.search("<title>(.*?)</title>", dom)[1]) == {
        "hidden": True,
        "followed": True,
        "headline": f"{1 - (1 - 1e-4) ** 1500:.6g}",
        "spills": 0,
        "shrunk": False,
        "sideways": False,
        "broken": 0,
        "fetched": 0,
        "events": 1500,
    }
