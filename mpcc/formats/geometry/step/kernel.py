"""Open CASCADE in a child process, where its crashes, hangs and chatter can do no harm."""

import importlib.util
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

import mpcc
from mpcc.errors import Refused
from mpcc.formats.geometry.step.part21 import EXPORT_AGAIN, Exchange
from mpcc.formats.geometry.step.products import Shape
from mpcc.model.progress import Progress

WORKER = ("-P", "-m", "mpcc.formats.geometry.step.worker")
PATIENCE = 120.0  # seconds of silence that mean a hang, and one more for each MB
_HEADER = (
    b"ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');"
    b"FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));ENDSEC;\nDATA;\n"
)
# Open CASCADE falls back on millimetres for a unit that it cannot follow, such as a foot of twelve
# inches. So each body is handed over in a representation of its own, in units that it can.
_CONTEXT = """
#{0}=(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.));
#{1}=(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.));
#{2}=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE({length:.16E}),#{0});
#{3}=PLANE_ANGLE_MEASURE_WITH_UNIT(PLANE_ANGLE_MEASURE({angle:.16E}),#{1});
#{4}=DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);
#{5}=DIMENSIONAL_EXPONENTS(0.,0.,0.,0.,0.,0.,0.);
#{6}=(CONVERSION_BASED_UNIT('',#{2})LENGTH_UNIT()NAMED_UNIT(#{4}));
#{7}=(CONVERSION_BASED_UNIT('',#{3})NAMED_UNIT(#{5})PLANE_ANGLE_UNIT());
#{8}=UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE({uncertainty:.16E}),#{0},'','');
#{9}=(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT((#{8}))
GLOBAL_UNIT_ASSIGNED_CONTEXT((#{6},#{7}))REPRESENTATION_CONTEXT('',''));
"""
_USUAL_UNCERTAINTY = 1e-7  # m


@contextmanager
def started(name: str, progress: Progress) -> Iterator["Kernel"]:
    """The child loads its library while the caller parses. It is killed on any way out."""
    if importlib.util.find_spec("OCP") is None:
        cause = "reading STEP needs Open CASCADE, which is not installed"
        raise Refused.because(name, cause, 'In mpcc\'s checkout, run: pip install ".[cad]"')
    paths = [str(Path(mpcc.__file__).parents[1]), *map(os.path.abspath, filter(None, sys.path))]
    with (
        tempfile.TemporaryDirectory(prefix="mpcc-", ignore_cleanup_errors=True) as folder,
        Path(folder, "errors").open("wb") as errors,
    ):
        child = subprocess.Popen(
            [sys.executable, *WORKER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            cwd=folder,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"},
        )
        try:
            yield Kernel(child, Path(folder), name, progress)
        finally:
            child.kill()
            child.communicate()


class Kernel:
    def __init__(
        self, child: "subprocess.Popen[bytes]", folder: Path, name: str, progress: Progress
    ) -> None:
        self._child, self._folder, self._progress = child, folder, progress
        self._place, self._patience = name, PATIENCE
        self._replies: SimpleQueue[tuple[bool, Any] | None] = SimpleQueue()

    def each(
        self, task: str, exchanges: list[Exchange], shapes: Sequence[Shape], doing: str
    ) -> dict[Shape, Any]:
        """Loads each shape, and has the worker do `task` with it."""
        by_file: dict[int, list[Shape]] = {}
        for shape in shapes:
            by_file.setdefault(shape.file, []).append(shape)
        results: dict[Shape, Any] = {}
        for file, own in by_file.items():
            exchange = exchanges[file]
            step = len(results), len(shapes)
            first = self._load(exchange, own, (*step, f"Loading {exchange.name}"))
            for rank, shape in enumerate(own, first):
                self._place = exchange.place(shape.item)
                key = (shape.file, shape.item)
                results[shape] = self.ask(
                    (len(results), len(shapes), doing),
                    task,
                    key,
                    rank,
                    shape.shells,
                    shape.is_faceted,
                )
        return results

    def ask(self, step: tuple[int, int, str], *request: object) -> Any:
        """Calls a method of the worker, and reports `step` while it waits."""
        assert self._child.stdin
        with suppress(OSError):  # a child that has died is found out below
            pickle.dump(request, self._child.stdin)
            self._child.stdin.flush()
        Thread(target=self._listen, daemon=True).start()
        for _ in range(int(self._patience)):
            self._progress(*step)
            with suppress(Empty):
                reply = self._replies.get(timeout=1)
                break
        else:
            cause = f"Open CASCADE was stuck here for {self._patience:.0f} s"
            raise Refused.because(
                self._place, cause, "Repair or simplify the body, and export again"
            )
        if reply is None:
            said = (self._folder / "errors").read_text("utf-8", "replace").strip().splitlines()
            if said and said[-1].startswith(("ImportError", "ModuleNotFoundError")):
                cause = f"Open CASCADE does not start ({said[-1]})"
                raise Refused.because(self._place, cause, 'Install it again: pip install ".[cad]"')
            cause = "Open CASCADE crashed here: the file is damaged, or memory ran out"
            raise Refused.because(self._place, cause, EXPORT_AGAIN)
        succeeded, value = reply
        if not succeeded:
            raise Refused.because(self._place, f"this cannot be read ({value})", EXPORT_AGAIN)
        return value

    def _listen(self) -> None:
        assert self._child.stdout
        try:
            self._replies.put(pickle.load(self._child.stdout))
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._replies.put(None)

    def _load(self, exchange: Exchange, shapes: list[Shape], step: tuple[int, int, str]) -> int:
        """Returns the first shape's rank among the entities that the worker holds."""
        self._place, self._patience = exchange.name, PATIENCE + len(exchange.bare) / 1e6
        number, contexts, added = max(exchange.numbers), {}, []
        for context in dict.fromkeys(shape.context for shape in shapes):
            length, angle, uncertainty = context
            millimetres = {
                "length": length * 1e3,
                "uncertainty": (uncertainty or _USUAL_UNCERTAINTY) * 1e3,
            }
            added.append(
                _CONTEXT.format(*range(number + 1, number + 11), angle=angle, **millimetres)
            )
            contexts[context] = number = number + 10
        for own, shape in enumerate(shapes, number + 1):
            added.append(
                f"#{own}=SHAPE_REPRESENTATION('',(#{shape.item}),#{contexts[shape.context]});\n"
            )
        with (self._folder / "model.stp").open("wb") as copy:
            copy.writelines([_HEADER, exchange.bare.replace(b";", b";\n"), "".join(added).encode()])
            copy.write(b"ENDSEC;\nEND-ISO-10303-21;\n")
        before = len(exchange.numbers) + 10 * len(contexts)
        count, syntax, complaints = self.ask(step, "load", "model.stp")
        if syntax or count != before + len(shapes):
            cause = f"the file is damaged ({syntax or 'some entities cannot be parsed'})"
            raise Refused.because(exchange.name, cause, EXPORT_AGAIN)
        # Exporters bend the rules for colours, dates and the like; only the bodies must be sound.
        failed = {
            exchange.numbers[rank - 1]: text
            for rank, text in complaints
            if rank <= len(exchange.numbers)
        }
        if failed and (needed := failed.keys() & exchange.reached_from([s.item for s in shapes])):
            raise exchange.refusal(min(needed), f"the file is damaged ({failed[min(needed)]})")
        return before + 1
