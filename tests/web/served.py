"""A running command with a page, and plain HTTP requests to it."""

import http.client
import json
import re
from contextlib import closing
from urllib.parse import urlencode

from tests.mosquitto import LOOPBACK
from tests.processes import PATIENCE

TOKEN = "correct-horse-battery"


class Served:
    def __init__(self, command):
        self.command = command.watching()
        self.port = int(re.search(rf"the page is at http://{LOOPBACK}:(\d+)/", command.err)[1])
        self.url = f"http://{LOOPBACK}:{self.port}/"

    def get(self, path, method="GET", **headers):
        with closing(http.client.HTTPConnection(LOOPBACK, self.port, timeout=PATIENCE)) as link:
            link.request(method, path, headers=headers)
            response = link.getresponse()
            response.text = response.read().decode()
            return response

    def view(self, **query):
        return json.loads(self.get(f"/view?{urlencode(query)}").text)

    def until_readings(self, count):
        self.command.until(lambda: self.view()["totals"]["readings"] == count)
