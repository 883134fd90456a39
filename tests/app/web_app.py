"""`lotwheel app` as a process of the test's own, and a user in front of it."""

import json
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

from browsing import every
from selenium.common import WebDriverException
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

# In seconds. The first search of a run compiles, perhaps while the other core is busy too.
PATIENCE = 240


class Answer(NamedTuple):
    status: int
    body: bytes
    headers: dict

    @property
    def text(self):
        return self.body.decode()


class App(NamedTuple):
    process: subprocess.Popen
    link: str
    home: Path

    @property
    def root(self):
        return "/" + urlsplit(self.link).path.split("/")[1]

    def ask(self, path, method="GET", body=None, **headers):
        connection = HTTPConnection(urlsplit(self.link).netloc, timeout=PATIENCE)
        connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        response = connection.getresponse()
        answer = Answer(response.status, response.read(), dict(response.getheaders()))
        connection.close()
        return answer

    def post(self, path, **fields):
        """Returns the page that it leads to."""
        answer = self.ask(path, "POST", urlencode(fields))
        assert answer.status == 303, answer.text
        return answer.headers["location"]

    def uploaded(self, files):
        links = (f"{self.root}/upload?{urlencode({'name': name})}" for name, _ in files)
        answers = (self.ask(link, "PUT", own) for link, (_, own) in zip(links, files, strict=True))
        return " ".join(answer.text[1:-1] for answer in answers)

    def open(self, *files):
        """Returns the link of the new plant, without a page's name."""
        return plant_of(self.post(f"{self.root}/begin", uploads=self.uploaded(files)))

    def refusal(self, path, **fields):
        """Returns the words with which a form is refused."""
        answer = self.ask(path, "POST", urlencode(fields), X_Script="1")
        return " ".join(json.loads(answer.body)["refusal"])

    def finished(self, page):
        """The page's text, once its job is done."""
        return until(lambda: "data-reloads" not in (text := self.ask(page).text) and text)

    def workers(self):
        children = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        numbers = [int(number) for each in children for number in each.read_text().split()]
        return [n for n in numbers if b"spawn_main" in Path(f"/proc/{n}/cmdline").read_bytes()]


def plant_of(page):
    return page.rpartition("/")[0]


def until(condition):
    end = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < end, "it did not happen"
        time.sleep(0.05)
    return value


@contextmanager
def running(folder, *arguments):
    home = folder / "home"
    process = subprocess.Popen(
        [sys.executable, "-m", "lotwheel", "app", "--no-browser", "--home", home, *arguments],
        stdout=subprocess.PIPE,
        text=True,
        cwd=folder,
    )
    try:
        yield App(process, re.search(r"http://\S+", process.stdout.readline())[0], home)
    finally:
        process.send_signal(signal.SIGTERM)
        process.communicate(timeout=PATIENCE)


class User:
    """Finds things by the words on the page."""

    def __init__(self, browser, downloads):
        self.browser, self.downloads = browser, downloads
        behaviour = {"behavior": "allow", "downloadPath": str(downloads)}
        browser.execute_cdp_cmd("Browser.setDownloadBehavior", behaviour)

    def one(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        return [each.text for each in every(self.browser, selector)]

    @property
    def text(self):
        return self.one("main").text

    def wait(self, condition):
        waiting = WebDriverWait(self.browser, PATIENCE, 0.05, [WebDriverException])
        return waiting.until(lambda _: condition())

    @contextmanager
    def new_page(self, waits_for_job=True):
        self.browser.execute_script("window.isOld = true")
        yield
        refusal = "return document.querySelector('.refusal')?.innerText"
        ready = "return !window.isOld && document.readyState === 'complete'"
        ready += " && !document.querySelector('[data-reloads]')" * waits_for_job
        self.wait(lambda: any(map(self.browser.execute_script, (ready, refusal))))
        assert not (words := self.texts(".refusal")), words

    def control(self, words):
        path = (
            f'//*[self::button or self::a or self::summary][starts-with(concat(., " "), "{words}")]'
        )
        found = next(e for e in self.browser.find_elements("xpath", path) if e.is_displayed())
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", found)
        return found

    @contextmanager
    def new_step(self):
        """For an edit of the board, which leaves the page in place."""
        step = "return document.querySelector('#steps [name=step]').value"
        before = self.browser.execute_script(step)
        yield
        self.wait(lambda: self.browser.execute_script(step) != before or self.texts(".refusal"))

    def refused(self, words):
        self.control(words).click()
        return self.wait(lambda: self.texts(".refusal p"))[0]

    def go_to(self, page):
        with self.new_page():
            self.one("body > nav").find_element("link text", page).click()

    def drop(self, *paths):
        with self.new_page():
            self.one("[type=file]").send_keys("\n".join(map(str, paths)))

    def press(self, words, waits_for_job=True):
        with self.new_page(waits_for_job):
            self.control(words).click()

    def upload(self, app, *paths):
        self.browser.get(app.link)
        self.drop(*paths)

    def fill(self, label, value):
        path = f'//label[starts-with(normalize-space(), "{label}")]/*[@name]'
        path += f' | //*[@aria-label="{label}"]'
        field = next(e for e in self.browser.find_elements("xpath", path) if e.is_displayed())
        if field.tag_name == "select":
            Select(field).select_by_visible_text(value)
        elif field.get_attribute("type").startswith(("date", "time")):
            # The keys for a date depend on the browser's language.
            typed = "arguments[0].dispatchEvent(new Event('input', {bubbles: true}))"
            self.browser.execute_script(f"arguments[0].value = arguments[1]; {typed}", field, value)
        else:
            field.clear()
            field.send_keys(value)

    def download(self, words, name):
        (path := self.downloads / name).unlink(missing_ok=True)
        self.control(words).click()
        until(path.exists)
        return path
