"""Open CASCADE in child processes, where its crashes, hangs and chatter can do no harm."""

import importlib.util
import os
import pickle
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from queue import Empty, SimpleQueue
from subprocess import PIPE, Popen
from tempfile import TemporaryDirectory
from threading import Thread
from typing import Any, TypeAlias

import mpcc
from mpcc.errors import Refused
from mpcc.formats.geometry.step import LARGEST_MODEL
from mpcc.formats.geometry.step.part21 import EXPORT_AGAIN, Exchange
from mpcc.formats.geometry.step.products import Shape
from mpcc.model.progress import Progress

WORKER = ("-P", "-m", "mpcc.formats.geometry.step.worker")
PATIENCE = 120.0  # seconds of silence that mean a hang, and one more for each MB
WORTH_SHARING = 5 * 10**6  # bytes
_HEADER = (
    b"ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');"
    b"FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));ENDSEC;\nDATA;\n"
)
_END = b"ENDSEC;\nEND-ISO-10303-21;\n"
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
Child: TypeAlias = "Popen[bytes]"
Step = tuple[int, int, str]  # as Progress takes it
Request = tuple[str, tuple[object, ...]]  # the place to blame; a method and its arguments


def crew_for(size: int) -> int:
    """How many children share a file's solids. Each loads it whole, so needs a core, and memory."""
    if size < WORTH_SHARING:
        return 1
    busy = os.getloadavg()[0] if hasattr(os, "getloadavg") else 0
    return max(1, min(round((os.cpu_count() or 1) - busy), 4, LARGEST_MODEL // size))


@contextmanager
def started(name: str, progress: Progress, crew: int = 1) -> Iterator["Kernel"]:
    """The children load their library while the caller parses. They are killed on any way out."""
    if importlib.util.find_spec("OCP") is None:
        cause = "reading STEP needs Open CASCADE, which is not installed"
        raise Refused.because(name, cause, 'In mpcc\'s checkout, run: pip install ".[cad]"')
    paths = [str(Path(mpcc.__file__).parents[1]), *map(os.path.abspath, filter(None, sys.path))]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"}
    with ExitStack() as stack:
        folder = stack.enter_context(TemporaryDirectory(prefix="mpcc-", ignore_cleanup_errors=True))
        errors = stack.enter_context(Path(folder, "errors").open("ab"))
        children = []
        for _ in range(crew):
            command = [sys.executable, *WORKER]
            child = Popen(
                command, stdin=PIPE, stdout=PIPE, stderr=errors, cwd=folder, env=environment
            )
            stack.callback(child.communicate)
            stack.callback(child.kill)
            children.append(child)
        yield Kernel(children, Path(folder), name, progress)


class Kernel:
    def __init__(self, children: list[Child], folder: Path, name: str, progress: Progress) -> None:
        self._children, self._folder, self._name, self._progress = children, folder, name, progress
        self._patience = PATIENCE
        self._replies: SimpleQueue[tuple[Child, tuple[bool, Any] | None]] = SimpleQueue()

    def each(
        self, task: str, exchanges: list[Exchange], shapes: Sequence[Shape], doing: str
    ) -> dict[Shape, Any]:
        """Loads the shapes, a file at a time, and has a worker do `task` with each."""
        by_file: dict[int, list[Shape]] = {}
        for shape in shapes:
            by_file.setdefault(shape.file, []).append(shape)
        results: dict[Shape, Any] = {}
        for file, own in by_file.items():
            exchange, done = exchanges[file], len(results)
            first = self._load(exchange, own, (done, len(shapes), f"Loading {exchange.name}"))
            requests: list[Request] = [
                (exchange.place(s.item), (task, (s.file, s.item), rank, s.shells, s.is_faceted))
                for rank, s in enumerate(own, first)
            ]
            results |= zip(own, self._gather(requests, (done, len(shapes), doing)), strict=True)
        return results

    def ask(self, step: Step, *request: object) -> Any:
        """Calls a method of the first worker, and reports `step` while it waits."""
        return self._gather([(self._name, request)], step)[0]

    def _gather(self, requests: list[Request], step: Step) -> list[Any]:
        """The first requests go one to each child, and the rest to whichever is free."""
        waiting, idle = list(enumerate(requests))[::-1], self._children[::-1]
        busy: dict[Child, int] = {}
        results: dict[int, Any] = {}
        silence = 0
        while waiting or busy:
            while waiting and idle:
                index, (_, request) = waiting.pop()
                busy[child := idle.pop()] = index
                Thread(target=self._call, args=(child, request), daemon=True).start()
            self._progress(min(step[0] + len(results), step[1]), *step[1:])
            try:
                child, reply = self._replies.get(timeout=1)
            except Empty:
                if (silence := silence + 1) < self._patience:
                    continue
                place, cause = (
                    requests[min(busy.values())][0],
                    f"Open CASCADE was stuck for {silence} s",
                )
                raise Refused.because(place, cause, "Repair or simplify it in CAD") from None
            index, silence = busy.pop(child), 0
            results[index] = self._value(requests[index][0], reply)
            idle.append(child)
        return [results[index] for index in range(len(requests))]

    def _call(self, child: Child, request: tuple[object, ...]) -> None:
        assert child.stdin
        assert child.stdout
        try:
            pickle.dump(request, child.stdin)
            child.stdin.flush()
            self._replies.put((child, pickle.load(child.stdout)))
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._replies.put((child, None))

    def _value(self, place: str, reply: tuple[bool, Any] | None) -> Any:
        if reply is None:
            said = (self._folder / "errors").read_text("utf-8", "replace").strip().splitlines()
            if said and said[-1].startswith(("ImportError", "ModuleNotFoundError")):
                cause = f"Open CASCADE does not start ({said[-1]})"
                raise Refused.because(place, cause, 'Install it again: pip install ".[cad]"')
            cause = "Open CASCADE crashed here: the file is damaged, or memory ran out"
            raise Refused.because(place, cause, EXPORT_AGAIN)
        succeeded, value = reply
        if not succeeded:
            raise Refused.because(place, f"this cannot be read ({value})", EXPORT_AGAIN)
        return value

    def _load(self, exchange: Exchange, shapes: list[Shape], step: Step) -> int:
        """Returns the first shape's rank among the entities that the workers hold."""
        self._patience = PATIENCE + len(exchange.bare) / 1e6
        added = _representations(shapes, max(exchange.numbers))
        with (self._folder / "model.stp").open("wb") as copy:
            copy.writelines([_HEADER, exchange.bare.replace(b";", b";\n"), added, _END])
        requests: list[Request] = [(exchange.name, ("load", "model.stp"))]
        count, syntax, complaints = self._gather(
            requests * len(self._children[: len(shapes)]), step
        )[0]
        if syntax or count != len(exchange.numbers) + added.count(b";"):
            cause = f"the file is damaged ({syntax or 'some entities cannot be parsed'})"
            raise Refused.because(exchange.name, cause, EXPORT_AGAIN)
        # Exporters bend the rules for colours, dates and the like; only the bodies must be sound.
        numbers = exchange.numbers
        failed = {numbers[rank - 1]: text for rank, text in complaints if rank <= len(numbers)}
        if failed and (needed := failed.keys() & exchange.reached_from([s.item for s in shapes])):
            raise exchange.refusal(min(needed), f"the file is damaged ({failed[min(needed)]})")
        return int(count) - len(shapes) + 1


def _representations(shapes: list[Shape], last: int) -> bytes:
    """Entities to follow number `last`: the contexts, and then a representation of each shape."""
    contexts, texts = {}, []
    for context in dict.fromkeys(shape.context for shape in shapes):
        length, uncertainty = (
            context.length * 1e3,
            (context.uncertainty or _USUAL_UNCERTAINTY) * 1e3,
        )
        numbers = range(last + 1, last + 11)
        texts.append(
            _CONTEXT.format(*numbers, length=length, angle=context.angle, uncertainty=uncertainty)
        )
        contexts[context] = last = numbers[-1]
    for number, shape in enumerate(shapes, last + 1):
        fields = f"'',(#{shape.item}),#{contexts[shape.context]}"
        texts.append(f"#{number}=SHAPE_REPRESENTATION({fields});\n")
    return "".join(texts).encode()
