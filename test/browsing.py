"""Pages in a real browser, at the size of a desk or of a phone with touch."""

DESK, PHONE = {"width": 1400, "height": 1300}, {"width": 390, "height": 700}


class Tabs:
    """At `close`, there must have been no error, dialog, or request to anywhere but `home`."""

    def __init__(self, browser, home):
        self._browser, self._home, self._contexts, self.trouble = browser, home, [], []

    def open(self, url, is_phone=False):
        size = PHONE if is_phone else DESK
        self._contexts.append(
            self._browser.new_context(viewport=size, has_touch=is_phone, is_mobile=is_phone)
        )
        page, trouble = self._contexts[-1].new_page(), self.trouble
        page.route(
            lambda url: not url.startswith(self._home),
            lambda route: (trouble.append(route.request.url), route.abort()),
        )
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.goto(url)
        return page

    def close(self):
        for context in self._contexts:
            context.close()
        assert not self.trouble


def until(page, expression):
    """The live page's policy forbids what `wait_for_function` does."""
    for _ in range(1500):
        if page.evaluate(expression):
            return
        page.wait_for_timeout(20)
    raise AssertionError(f"never came true: {expression}")


def until_changed(page, expression, act):
    before = page.evaluate(f"JSON.stringify({expression})")
    act()
    until(page, f"JSON.stringify({expression}) !== {before!r}")


def _touch(page, selector, fingers):
    box = page.locator(selector).first.bounding_box()
    top, bottom = max(box["y"], 0), min(box["y"] + box["height"], PHONE["height"])
    x, y = box["x"] + box["width"] / 2, (top + bottom) / 2
    session = page.context.new_cdp_session(page)
    for step in range(6):
        points = [{"x": x + dx, "y": y + dy, "id": i} for i, (dx, dy) in enumerate(fingers(step))]
        kind = "touchMove" if step else "touchStart"
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    page.wait_for_timeout(150)  # or the page would fly on
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def pinch(page, selector):
    _touch(page, selector, lambda step: [(side * (30 + 14 * step), 0) for side in (-1, 1)])


def swipe(page, selector):
    _touch(page, selector, lambda step: [(0, -20 * step)])
