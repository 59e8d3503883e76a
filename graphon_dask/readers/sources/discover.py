"""From the user's inputs to named sources of graphs, in order."""

import os
import posixpath
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from graphon_dask.errors import InputError, abbreviate, remote_faults
from graphon_dask.options.paths import absolute, is_url
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.detect import zip_format
from graphon_dask.readers.sources.bundles import take_bundles
from graphon_dask.readers.sources.files import File, Source, errors_located_at, stat_file
from graphon_dask.readers.sources.listing import list_files
from graphon_dask.readers.sources.names import ARCHIVES, less_extensions, natural_key
from graphon_dask.readers.sources.remote import concurrently
from graphon_dask.readers.sources.sidecars import find_sidecars, is_hidden
from graphon_dask.readers.sources.streams import is_zip, members, read_bytes

TU_EDGES = re.compile(r"(.*)_A(\.txt(?:\.gz|\.bz2|\.xz|\.zst)?)")
TU_PARTS = re.compile(r"(.*)_(graph_indicator|(?:graph|node|edge)_(?:labels|attributes)|info|label_readme)\.txt.*")


@dataclass
class DiscoveredSources:
    """The sources, and the files beside them that hold no graph."""

    sources: list[Source] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)


def discover(inputs: Iterable[str], options: ReadOptions, own_files: Iterable[str | None] = ()) -> DiscoveredSources:
    """`own_files` are the run's tables and outputs, which may lie among the graphs."""
    found = DiscoveredSources()
    own = {absolute(path) for path in own_files if path}
    by_name: dict[str, Source] = {}
    locations: set[str] = set()

    def look(given: str) -> DiscoveredSources:
        passed_over: list[str] = []
        with errors_located_at(given):
            return DiscoveredSources(_sources(given, own, passed_over, options), passed_over)

    for part in concurrently(look, inputs):
        found.passed_over += part.passed_over
        for source in part.sources:
            if source.location in locations:
                continue
            if (other := by_name.setdefault(source.name, source)) is not source:
                raise InputError(
                    f"{other.location} and {source.location} would both be named {source.name!r}. Give a folder "
                    "or a quoted glob that holds both, so that their folders become part of the names, or rename one."
                )
            locations.add(source.location)
            found.sources.append(source)
    return found


def _sources(given: str, own: set[str], passed_over: list[str], options: ReadOptions) -> list[Source]:
    with remote_faults(given):
        listed, single = list_files(absolute(given))
    files: dict[str, File] = {}
    for path, file in listed:
        inside = _members(path, file, single, options)
        if inside is not None:
            prefix = "" if single else ARCHIVES.sub("", path) + "/"
            files |= {
                prefix + posixpath.normpath(str(member.member).replace("\\", "/")).lstrip("/"): member
                for member in inside
            }
            single = False
        else:
            files[path] = file
    sources = _take_tu_sets(files, single)
    if options.parsing.format == "tu" and not sources:
        raise InputError("holds no SET_A.txt beside a SET_graph_indicator.txt. Leave out --format tu.")
    sources += take_bundles(files, absolute(given), single)
    names = {path: less_extensions(path) for path in files}
    beside = set() if single else find_sidecars(files, names, own, options)
    passed_over += [str(files[path]) for path in sorted(beside) if str(files[path]) not in own]
    sources += [Source(names[path], (file,)) for path, file in files.items() if path not in beside]
    if not sources:
        only = f", only {abbreviate(sorted(beside))}" if beside else ""
        raise InputError(f"holds no graph files{only}. Give the folder that has the networks.")
    return sorted(sources, key=lambda source: natural_key(source.name))


def _members(path: str, file: File, single: bool, options: ReadOptions) -> list[File] | None:
    try:
        return members(file, options.limits) if _is_archive(path, file, single, options) else None
    except InputError:
        if options.on_error == "stop":
            raise
        # Read as a plain file, it fails again and is listed with the other skipped files.
        return None


def _is_archive(path: str, file: File, single: bool, options: ReadOptions) -> bool:
    """By name; and for a file given by itself, by content too."""
    if ARCHIVES.search(path) or not single:
        return bool(ARCHIVES.search(path)) and not is_hidden(path)
    if is_zip(file, options.limits):
        return zip_format([str(member.member) for member in members(file, options.limits)]) is None
    return read_bytes(file, options.limits, 262)[257:] == b"ustar"


def _take_tu_sets(files: dict[str, File], single: bool) -> list[Source]:
    """Remove the files of TU collections from `files`, and return a source for each collection."""
    sources, prefixes = [], set()
    for path, file in list(files.items()):
        if (match := TU_EDGES.fullmatch(path)) and not is_hidden(path):
            suffix = f"_graph_indicator{match[2]}"
            indicator = files.get(match[1] + suffix)
            beside = file.url[: -len(f"_A{match[2]}")] + suffix
            if single and not is_url(beside) and os.path.isfile(beside):
                indicator = stat_file(beside)
            if indicator:
                # A set in a folder or archive of its own name is named once.
                folders = match[1].split("/")
                while len(folders) > 1 and folders[-2] == folders[-1]:
                    folders.pop()
                sources.append(Source("/".join(folders), (file, indicator)))
                prefixes.add(match[1])
                del files[path]
    for path in list(files):
        if (match := TU_PARTS.fullmatch(path)) and match[1] in prefixes:
            del files[path]
        elif match and not is_hidden(path) and (match[2] == "graph_indicator" or f"{match[1]}_A.txt" in files):
            raise InputError(
                f"has {path} but not both of {match[1]}_A.txt and {match[1]}_graph_indicator.txt, which a TU "
                "collection needs. Give the whole folder or zip."
            )
    return sources
