"""Using the dashboard in a browser, as a person would."""

import re

import pandas as pd
import pytest

HOSTILE = '=1+1 <img src=x onerror="alert(1)"></script><!-- %{x} {{ 7 }} \u00fc\u2603'
VIEWS = [
    "Overview",
    "Groups",
    "Growth with age",
    "Trend",
    "Population",
    "Worst objects",
    "Providers",
    "Curves",
    "Calculator",
    "Plans",
    "New sensors",
    "Fit quality",
    "Reference orbits",
    "Covariance realism",
    "Left out",
]


class Reader:
    def __init__(self, page):
        self.page = page

    def go(self, view):
        self.page.locator("nav a", has_text=view).dispatch_event("click")
        self.page.locator("h1", has_text=view).wait_for()
        return self

    def choose(self, **choices):
        for name, value in choices.items():
            if (menu := self.page.locator(f'select[name="{name}"]')).count():
                menu.select_option(str(value))
            else:
                self.page.locator(f'input[name="{name}"][value="{value}"]').dispatch_event("click")
        return self

    def kind(self, words):
        option = self.page.locator('select[name="kind"] option', has_text=words)
        return self.choose(kind=option.get_attribute("value"))

    def text(self, selector="main"):
        return "\n".join(self.page.locator(selector).all_inner_texts())

    def table(self, name):
        """The rows on show, as text."""
        read = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"
        header, *rows = self.page.locator(f'.table[data-name="{name}"] tr').evaluate_all(read)
        return pd.DataFrame(rows, columns=[cell.replace("\xa0", " ") for cell in header])

    def traces(self, chart=0):
        """What a chart has drawn, by name."""
        read = "plot => plot.data.map(trace => [trace.name, [trace.x, trace.y]])"
        return dict(self.page.locator(".js-plotly-plot").nth(chart).evaluate(read))

    def download(self, name):
        with self.page.expect_download() as arriving:
            self.page.locator(f'.download[data-name="{name}"]').first.click()
        assert arriving.value.suggested_filename == f"{name}.csv"
        return pd.read_csv(arriving.value.path())


def metres(text):
    found = re.findall(r"(\d[\d,.]*) (k?m)(?![a-jln-z])", text)
    return [float(size.replace(",", "")) * (1000 if unit == "km" else 1) for size, unit in found]


def rounded(values):
    """As the page shows them, to three figures."""
    return pytest.approx([float(f"{value:.3g}") for value in values], rel=1e-12)
