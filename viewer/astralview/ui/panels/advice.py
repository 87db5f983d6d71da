"""The ViA advisor: what matters in each variable, its questions, and mappings to try with a click."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from imgui_bundle import imgui

from astralview import advisor
from astralview.advisor.spec import TASKS
from astralview.render.overlay.canvas import ACCENT, BRIGHT
from astralview.render.widgets import Widgets
from astralview.scene import kinds
from astralview.scene.abilities import Advisable
from astralview.scene.settings.declaration import with_resets
from astralview.support.threads import go_to_background
from astralview.ui.session import Session

_SHOWN = 6


class _Unanswered(Exception):
    """The search is run again from the start once there is an answer."""


def _advice(spec: advisor.Spec, answers: dict[tuple[str, str], bool]) -> advisor.Advice | advisor.Question:
    def ask(question: advisor.Question) -> bool:
        if (question.kind, question.attribute) not in answers:
            raise _Unanswered(question)
        return answers[question.kind, question.attribute]

    try:
        return advisor.suggest(spec, ask, top=_SHOWN)
    except _Unanswered as stop:
        return stop.args[0]


class AdviceTab:
    def __init__(self, session: Session, ui: Widgets) -> None:
        self._session, self._ui = session, ui
        self._answers: dict[tuple[str, str], bool] = {}
        self._subject: Any = None
        self._job: Future[advisor.Advice | advisor.Question] | None = None
        self._thread = ThreadPoolExecutor(1, "astralview-advisor", initializer=go_to_background)
        self.is_waiting = False

    def _start(self) -> None:
        if self._job:
            self._job.cancel()
        self._job = self._thread.submit(_advice, self._spec, dict(self._answers))

    def draw(self) -> None:
        ui, advisable = self._ui, self._session.document.state.advisable
        if not advisable:
            name = kinds.names("advice")[0]
            ui.text(f"The advisor chooses how to show several variables at once, on a grid of {name}.")
            if ui.button(f"Show this layer as {name}"):
                self._session.change(with_resets({"layer": name}) | {"color": None})
            return
        if advisable.subject != self._subject:
            self._subject, self._answers = advisable.subject, {}
            self._spec = advisable.spec(keeps_steps=False)
            self._start()
        assert self._job
        self.is_waiting = not self._job.done()
        if self.is_waiting:
            ui.text("Thinking…")
        elif isinstance(found := self._job.result(), advisor.Question):
            ui.text(found.text, ACCENT)
            if (is_granted := ui.button("Yes")) | ui.beside("No"):
                self._answers[found.kind, found.attribute] = is_granted
                self._start()
        else:
            self._mappings(found, advisable)
        if ui.section("What matters"):
            self._variables()

    def _mappings(self, found: advisor.Advice, advisable: Advisable) -> None:
        ui = self._ui
        for at, each in enumerate(found.mappings):
            tip = "\n".join(each.warnings) or "Nothing to warn of"
            if ui.button(f"Show  {each.total:.2f}", tip, advisable.shows(each), name=f"mapping {at}"):
                self._session.change(advisable.changes_for(each, keeps_steps=False))
            imgui.same_line()
            lines = [f"{feature.replace('color', 'hue')}: {name}" for name, feature in each.mapping.items()]
            ui.text("\n".join(lines), BRIGHT)
            imgui.separator()
        if self._answers and ui.button("Ask me again"):
            self._subject = None

    def _variables(self) -> None:
        ui, settings = self._ui, self._session.document.settings
        for name, attribute in self._spec.attributes.items():
            if (importance := ui.slider(name, attribute.importance, 0, 1, "importance %.2f")) is not None:
                self._session.change({"importance": {**settings["importance"], name: round(importance, 2)}})
            for at, task in enumerate(TASKS):
                if (ui.beside if at else ui.button)(task, is_on=task in attribute.tasks, name=f"{name} {task}"):
                    self._session.change({"tasks": {**settings["tasks"], name: sorted({task} ^ set(attribute.tasks))}})

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
