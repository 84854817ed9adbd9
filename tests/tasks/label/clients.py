"""The labelling page as a script and a browser use it."""

import http.client
import json
import urllib.parse

from playwright.sync_api import expect


def post(url, action, headers=None, **fields):
    connection = http.client.HTTPConnection(urllib.parse.urlsplit(url).netloc)
    headers = {"Content-Type": "application/json", **(headers or {})}
    connection.request("POST", f"/api/{action}", json.dumps({"session": "a", **fields}), headers)
    response = connection.getresponse()
    return {"status": response.status, **json.load(response)}


def open_tab(browser, url):
    tab = browser.new_page()
    tab.goto(url)
    expect(tab.locator("canvas")).not_to_have_count(0, timeout=30_000)
    return tab


def press(tab, key, labelled):
    tab.keyboard.press(key)
    expect(tab.locator("#progress")).to_contain_text(f"{labelled} of", timeout=30_000)
