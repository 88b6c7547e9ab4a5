"""A session whose news a test makes up."""

from dataclasses import replace
from types import SimpleNamespace

from afstream.engine.events import Now
from afstream.engine.settings import Settings
from afstream.live.state import LiveOptions, Status
from tests.results import made


class MadeSession:
    def __init__(self, folder):
        self.options = LiveOptions(port="port", device="text", folder=folder)
        self.settings, self.notebook = Settings(), SimpleNamespace(notes=[])
        info = replace(made.info(folder, 1), length=0)
        self.status = Status(connection="streaming", info=info, rate_is_final=True)
        self.is_current, self.finished, self.failure = True, False, None
        self.earlier_s = self.analysed_s = 0
        self._news = []

    def start(self):
        pass

    def poll(self):
        news, self._news = self._news, []
        return news

    def tell(self, *news):
        self._news += news

    def connect(self, connection):
        self.status = replace(self.status, connection=connection)

    def goes_on(self, finding, seconds, hr_bpm=70):
        for _ in range(seconds):
            self.analysed_s += 1
            self.tell(Now(self.analysed_s, finding, hr_bpm, "good", ("good",)))
        info = self.status.info
        info = replace(info, length=round(self.analysed_s * info.fs_hz))
        self.status = replace(self.status, info=info)
