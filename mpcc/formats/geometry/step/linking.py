"""A model's files, joined through their external references into one tree of products."""

import hashlib
import posixpath
from pathlib import PurePath

from mpcc.errors import Refused, quoted
from mpcc.formats.geometry.step import MOST_INSTANCES, SUFFIXES
from mpcc.formats.geometry.step.folders import Folder, InZip, OnDisk, require_size, unpacked
from mpcc.formats.geometry.step.part21 import EXPORT_AGAIN, Exchange
from mpcc.formats.geometry.step.placements import IDENTITY
from mpcc.formats.geometry.step.products import DEEPEST, Product, Remarks, Usage, children_first
from mpcc.formats.geometry.step.structure import USAGE, Structure
from mpcc.formats.text import File, cleaned
from mpcc.model.progress import Progress
from mpcc.model.records import SourceFile


class Model:
    """`top` is the one root or, where there are several or it is a lone part, holds them."""

    def __init__(self, file: File, beside: bool, progress: Progress) -> None:
        self.remarks = Remarks()
        self.exchanges: list[Exchange] = []
        self.files = [file.source()]
        self._progress, self._size = progress, 0
        self._structures: dict[str, Structure] = {}
        self._open: list[str] = []  # the chain of files being read
        self._followed: dict[tuple[str, str], tuple[str | None, str]] = {}
        if file.data.startswith(b"PK\3\4"):
            self._folder: Folder = (archive := InZip(file))
            roots = self._top_of(archive, file.name)
        else:
            self._folder = OnDisk(file.path.parent) if beside else Folder()
            roots = self._read(file.path.name, file).roots
            referred = sorted({(cleaned(p), digest) for p, digest in self._followed.values() if p})
            self.files += [SourceFile(*source) for source in referred]
        self.top = roots[0] if len(roots) == 1 else Product("", PurePath(file.name).stem, file.name)
        self.whole = self.top  # what the file's statements of the whole are made of
        if len(roots) != 1 or not self.top.usages:
            usages = [Usage(root, "", IDENTITY, root.place) for root in roots]
            self.top = Product("", self.top.name, file.name, usages=usages)
        if len(roots) > 1:
            for root in roots:
                self.remarks.note(
                    "The file has several top products, and all are counted: {}.", root.label
                )
        self.products = children_first([self.top])
        self._require_sound(file.name)

    @property
    def digest(self) -> str:
        if len(self.files) == 1:
            return self.files[0].digest
        return hashlib.sha256("".join(file.digest for file in self.files).encode()).hexdigest()

    def is_current(self, file: File, beside: bool) -> bool:
        """Whether the same references, followed from a copy of the file, lead to the same files."""
        if len(self.files) == 1:
            return True
        folder = OnDisk(file.path.parent) if beside else Folder()
        return all(
            folder.find(*asked) == path
            and (not path or folder.read(path).source().digest == digest)
            for asked, (path, digest) in self._followed.items()
        )

    def forget_texts(self) -> None:
        self.exchanges, self._structures, self._folder = [], {}, Folder()

    def _top_of(self, archive: InZip, name: str) -> list[Product]:
        for path in archive.models:
            if path not in self._structures:
                self._read(path, archive.read(path))
        tops = sorted(set(archive.models) - {path for path, _ in self._followed.values()})
        if len(tops) > 1:
            cause = f"the zip holds several models: {quoted(tops)}"
            raise Refused.because(name, cause, "Zip one, with the files that it refers to")
        return self._structures[tops[0]].roots

    def _read(self, path: str, file: File) -> Structure:
        self._progress(0, 1, f"Reading {file.name}")
        data = unpacked(file)
        self._size += len(data)
        require_size(file.name, self._size)
        self.exchanges.append(Exchange(file.name, data))
        _require_instances(file.name, len(self.exchanges[-1].all(USAGE)))
        structure = Structure(self.exchanges[-1], len(self.exchanges) - 1, self.remarks)
        self._open.append(path)
        for product in structure.products:
            if product.references and not product.bodies and not product.usages:
                self._follow(product, path)
        self._structures[self._open.pop()] = structure
        return structure

    def _follow(self, product: Product, referrer: str) -> None:
        """Gives a product the contents of the STEP file that defines it, if one does."""
        references = [name for name in product.references if name.lower().endswith(SUFFIXES)]
        if not references:
            sentence = "The geometry of {} may be in documents that are not STEP, and is not read."
            self.remarks.note(sentence, product.label)
            return
        for reference in references:
            self._followed[reference, referrer] = (
                (path := self._folder.find(reference, referrer)),
                "",
            )
            if path:
                break
        else:
            cause = f"'{product.label}' is in '{references[0]}', which is not beside the model"
            raise Refused.because(product.place, cause, self._folder.remedy)
        if path in self._open or len(self._open) > DEEPEST:
            cause = f"the external references go round in a circle, through '{path}'"
            raise Refused.because(product.place, cause, EXPORT_AGAIN)
        file = self._folder.read(path)
        self._followed[reference, referrer] = path, file.source().digest
        roots = (self._structures.get(path) or self._read(path, file)).roots
        roots = [root for root in roots if root.label == product.label] or roots
        if len(roots) != 1:
            cause = (
                f"'{posixpath.basename(path)}' does not hold one product to be '{product.label}'"
            )
            raise Refused.because(product.place, cause, "Export the model as one file")
        if not {product.part_number, product.name} & {roots[0].part_number, roots[0].name} - {""}:
            self.remarks.note(
                "The file referred to calls it otherwise: {}.",
                f"{product.label} as {roots[0].label}",
            )
        product.bodies, product.usages = roots[0].bodies, roots[0].usages
        product.stated.fill_from(roots[0].stated)

    def _require_sound(self, name: str) -> None:
        instances: dict[Product, int] = {}
        for product in self.products:
            instances[product] = sum(1 + instances[usage.product] for usage in product.usages)
            for usage in product.usages:
                if usage.placement is None and (usage.product.bodies or usage.product.usages):
                    cause = f"this instance of '{usage.product.label}' has no placement"
                    raise Refused.because(usage.place, cause, EXPORT_AGAIN)
        _require_instances(name, instances[self.top])
        if not any(product.bodies for product in self.products):
            if self.remarks.faults:
                raise Refused(self.remarks.faults)
            cause = "it holds no part with a solid or a surface"
            raise Refused.because(
                name, cause, "Export the model's solids, as AP203, AP214 or AP242"
            )


def _require_instances(name: str, count: int) -> None:
    if count > MOST_INSTANCES:
        cause = f"it has {count:,} instances, and the limit is {MOST_INSTANCES:,}"
        raise Refused.because(name, cause, "Export it without fasteners, or an assembly at a time")
