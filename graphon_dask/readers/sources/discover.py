"""From the user's inputs to named sources of graphs, in order."""

import posixpath
from collections.abc import Iterable
from dataclasses import dataclass, field

from graphon_dask.errors import InputError, abbreviate, remote_faults
from graphon_dask.options.paths import absolute
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.detect import zip_format
from graphon_dask.readers.sources.bundles import take_csv_bundles, take_tu_bundles
from graphon_dask.readers.sources.files import File, Source, errors_located_at
from graphon_dask.readers.sources.listing import Listing, list_files
from graphon_dask.readers.sources.names import ARCHIVES, is_hidden, natural_key, strip_extensions
from graphon_dask.readers.sources.remote import concurrently
from graphon_dask.readers.sources.sidecars import find_sidecars
from graphon_dask.readers.sources.streams import archive_members, is_tar, is_zip


@dataclass
class DiscoveredSources:
    """The sources, and the files beside them that hold no graph."""

    sources: list[Source] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)


def discover(inputs: Iterable[str], options: ReadOptions, own_files: Iterable[str | None] = ()) -> DiscoveredSources:
    """Find the sources in files, folders, globs, archives and URLs. A file that two inputs reach is taken once.

    `own_files` are the run's tables and outputs, which are left out if they lie among the graphs.
    """
    excluded = {absolute(path) for path in own_files if path}

    def search(input_path: str) -> DiscoveredSources:
        with errors_located_at(input_path):
            return _search_input(input_path, excluded, options)

    discovered = DiscoveredSources()
    by_name: dict[str, Source] = {}
    locations: set[str] = set()
    for result in concurrently(search, inputs):
        discovered.passed_over += result.passed_over
        for source in result.sources:
            if source.location in locations:
                continue
            if source.name in by_name:
                other = by_name[source.name]
                raise InputError(
                    f"{other.location} and {source.location} would both be named {source.name!r}. Give a folder "
                    "or a quoted glob that holds both, so that their folders become part of the names, or rename one."
                )
            by_name[source.name] = source
            locations.add(source.location)
            discovered.sources.append(source)
    return discovered


def _search_input(input_path: str, excluded: set[str], options: ReadOptions) -> DiscoveredSources:
    """Find the sources in one input, sorted by name."""
    with remote_faults(input_path):
        listing = list_files(absolute(input_path))
    files, is_single_file = _expand_archives(listing, options)

    sources = take_tu_bundles(files, is_single_file)
    if options.parsing.format == "tu" and not sources:
        raise InputError("holds no SET_A.txt beside a SET_graph_indicator.txt. Leave out --format tu.")
    sources += take_csv_bundles(files, absolute(input_path), is_single_file)

    names = {path: strip_extensions(path) for path in files}
    sidecars = set() if is_single_file else find_sidecars(files, names, excluded, options)
    sources += [Source(names[path], (file,)) for path, file in files.items() if path not in sidecars]
    if not sources:
        only = f", only {abbreviate(sorted(sidecars))}" if sidecars else ""
        raise InputError(f"holds no graph files{only}. Give the folder that has the networks.")
    sources.sort(key=lambda source: natural_key(source.name))
    passed_over = [str(files[path]) for path in sorted(sidecars) if str(files[path]) not in excluded]
    return DiscoveredSources(sources, passed_over)


def _expand_archives(listing: Listing, options: ReadOptions) -> tuple[dict[str, File], bool]:
    """The files by path, with each archive replaced by its members, and whether the input is still a single file."""
    files = {}
    is_single_file = listing.is_single_file
    for path, file in listing.files:
        members = _members_if_archive(path, file, is_single_file, options)
        if members is None:
            files[path] = file
            continue
        folder = "" if is_single_file else ARCHIVES.sub("", path) + "/"
        for member in members:
            member_path = posixpath.normpath(str(member.member).replace("\\", "/")).lstrip("/")
            files[folder + member_path] = member
        is_single_file = False
    return files, is_single_file


def _members_if_archive(path: str, file: File, is_single_file: bool, options: ReadOptions) -> list[File] | None:
    """An archive's members, or None for a file that is to be read as it is."""
    try:
        if _is_archive(path, file, is_single_file, options):
            return archive_members(file, options.limits)
    except InputError:
        # Under --on-error skip it is read as a plain file, fails again, and is listed with the other skipped files.
        if options.on_error == "stop":
            raise
    return None


def _is_archive(path: str, file: File, is_single_file: bool, options: ReadOptions) -> bool:
    """Whether a file is a zip or tar of other files. Its name decides, or its content if it is an input by itself."""
    if ARCHIVES.search(path):
        return not is_hidden(path)
    if not is_single_file:
        return False
    if is_zip(file, options.limits):
        member_names = [str(member.member) for member in archive_members(file, options.limits)]
        return zip_format(member_names) is None
    return is_tar(file, options.limits)
