import html
import re
from functools import cache

from streamlit.testing.v1 import AppTest

from dashboard.parts.show import UNEXPECTED
from scenarios.registry import schema_of
from twinloop.workspace.server import APP

PAGES = sorted(path.stem for path in (APP.parent / "views").glob("[a-z]*.py"))
QUICK = {"evaluations": 200, "replications": 3, "workers": 1}


def yard(**settings):
    """Two trucks of one pallet each: 10 minutes to arrive, 5 to load and 5 to leave."""
    times = {"arrival_minutes": 10, "stock_pallet_minutes": 5, "departure_minutes": 5}
    return {
        "orders": [
            {"order": name, "mode": "truck", "product": "ale", "quantity": 10}
            for name in ("007", "<b>x</b>")
        ],
        "production": [{"line": "L", "product": "stout", "start": 0, "end": 60, "quantity": 10}],
        "docks": [{"dock": "*a*", "mode": "truck"}],
        "stock": [{"product": "ale", "quantity": 20}],
        "settings": {"kind": "warehouse", "variability": 0, "units_per_pallet": 10}
        | times
        | settings,
    }


@cache
def smallest_example(kind):
    def size(example):
        return sum(len(table.rows) for table in example.build().tables.values())

    return min(schema_of(kind).examples, key=size).name


class Tab:
    """One browser session. Every step fails the test if the app has failed."""

    def __init__(self, url=None, page="scenario"):
        self.app = AppTest.from_file(APP, default_timeout=900)
        self.app.query_params.update(url or {})
        self.run()
        self.go(page)

    def run(self):
        self.app.run()
        assert not self.app.exception
        assert UNEXPECTED not in self.text()
        return self

    def go(self, page):
        self.app.switch_page(f"views/{page}.py")
        return self.run()

    def click(self, key):
        self.app.button(key=key).click()
        return self.run()

    def set(self, key, value):
        self.app.get_by_key(key).set_value(value)
        return self.run()

    def state(self, key, value):
        self.app.session_state[key] = value
        return self.run()

    def start(self, form):
        """Start the page's work with a tiny budget."""
        for name, value in QUICK.items():
            self.app.number_input(key=f"{form}-{name}").set_value(value)
        self.run().click("start")
        assert not self.text("error")
        return self

    def key(self, kind, prefix):
        return next(e.key for e in getattr(self.app, kind) if (e.key or "").startswith(prefix))

    def text(self, style=""):
        """What a reader sees of the app's own text, or of one style of it."""
        parts = (part.value for part in self.app.html if f"tl-{style}" in part.value)
        shown = (part for part in parts if not part.startswith("<style"))
        return "\n".join(html.unescape(re.sub(r"<[^>]*>", " ", part)).strip() for part in shown)

    @property
    def desk(self):
        return self.app.session_state["desk"]

    @property
    def charts(self):
        return self.app.get("plotly_chart")
