"""A station's picture of a node that runs in this process, in the bench's own time."""

from bowwatch.station.picture import Picture
from tests.host.link.radio import Host, Radio, key_file


class Watch(Host):
    def __init__(self, folder, source="live", settings=None, script=None):
        super().__init__(Radio(folder / "log", baud=57_600, settings=settings), key_file(folder))
        self.radio.script = script and iter(script)
        self.sea = self.radio.sea
        self.picture = Picture(source, self.radio.now_s)
        self.each_poll = lambda: None
        poll = self.client.poll

        def poll_into_picture():
            events = poll()
            for event in events:
                self.picture.take(event)
            self.each_poll()
            return events

        self.client.poll = poll_into_picture

    def ready(self):
        self.until(lambda: self.now.get("ready") and self.now["peak_n"] is not None)
        return self

    @property
    def now(self):
        return self.picture.view({})["now"]

    def series(self, name):
        return self.picture.view({})["history"][name]["added"]

    def titles(self):
        return [alert["title"] for alert in self.now["alerts"] if not alert["covered"]]

    def health(self, name):
        part = next(part for part in self.now["health"] if part["name"] == name)
        return part["level"], part["text"]
