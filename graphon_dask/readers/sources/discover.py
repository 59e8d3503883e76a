"""From the user's inputs to named sources of graphs, in order."""

import posixpath
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from graphon_dask.errors import InputError, abbreviate, remote_faults
from graphon_dask.options.paths import absolute
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.detect import zip_format
from graphon_dask.readers.sources.bundles import bundle_format, may_mark_bundle, take_csv_bundles, take_tu_bundles
from graphon_dask.readers.sources.columns import FileColumns, Sources
from graphon_dask.readers.sources.files import File, Source, errors_located_at
from graphon_dask.readers.sources.listing import Listing, StatFiles, list_files, stat_files
from graphon_dask.readers.sources.names import (
    ARCHIVES,
    is_hidden,
    natural_key,
    natural_order,
    strip_all_extensions,
    strip_extensions,
)
from graphon_dask.readers.sources.node_files import names_node_table, pair_node_tables
from graphon_dask.readers.sources.parts import (
    MARKER,
    find_parts,
    group_parts,
    may_mark_table,
    refuse_logged_tables,
    split_by_keys,
)
from graphon_dask.readers.sources.remote import concurrently
from graphon_dask.readers.sources.shapes import PathShapes
from graphon_dask.readers.sources.sidecars import find_sidecars
from graphon_dask.readers.sources.streams import archive_members, is_tar, is_zip

# Gives the options for an input. A store remembers how the files of each of its inputs were grouped.
OptionsOfInput = Callable[[str], ReadOptions]


@dataclass
class DiscoveredSources:
    """The sources, the files beside them that hold no graph, and the files among them that may be parts of one."""

    sources: Sources
    passed_over: list[str]
    possible_parts: list[str]


@dataclass
class _Search:
    """What one input holds. If it has only plain files, its `sources` are in columns, and in order."""

    sources: list[Source] | Sources
    passed_over: list[str] = field(default_factory=list)
    possible_parts: list[str] = field(default_factory=list)
    # Whether the input names one file, and not a folder, a pattern or an archive.
    is_single_file: bool = False


def discover(
    inputs: Iterable[str],
    options: ReadOptions,
    own_files: Iterable[str | None] = (),
    options_of_input: OptionsOfInput | None = None,
    look_up: StatFiles = stat_files,
) -> DiscoveredSources:
    """Find the sources in files, folders, globs, archives and URLs. A file that two inputs reach is taken once.

    `own_files` are the run's tables and outputs, which are left out if they lie among the graphs. A shell expands a
    pattern into many inputs, so the parts of a table, and its nodes and edges, are matched across inputs too.
    """
    excluded = {absolute(path) for path in own_files if path}
    inputs = list(inputs)
    inputs = [path for path in inputs if not MARKER.fullmatch(posixpath.basename(path))] or inputs
    options_of = options_of_input or (lambda _: options)

    def search(input_path: str) -> _Search:
        with errors_located_at(input_path):
            return _search_input(input_path, excluded, options_of(input_path), look_up)

    results = list(concurrently(search, inputs))
    passed_over = []
    possible_parts = []
    if len(results) > 1:
        possible_parts = _mark_parts_among_inputs(results, options_of(inputs[0]))
        _join_tables_among_inputs(results)
        _pair_nodes_among_inputs(results)
    sources = []
    for input_path, result in zip(inputs, results, strict=True):
        passed_over += result.passed_over
        possible_parts += result.possible_parts
        sources.append(_split_and_sort(result.sources, options_of(input_path)))
    return DiscoveredSources(_distinct_sources(Sources.joined(sources)), passed_over, possible_parts)


def _split_and_sort(sources: list[Source] | Sources, options: ReadOptions) -> Sources:
    """Split the tables whose folders name their graphs, and sort one input's sources by name."""
    if isinstance(sources, Sources):
        return sources
    split = [each for source in sources for each in split_by_keys(source, options)]
    return Sources.of(sorted(split, key=lambda source: natural_key(source.name)))


def _distinct_sources(sources: Sources) -> Sources:
    """Keep the first source at each location, and refuse two of one name."""
    if len(set(sources.names)) == len(sources) == len(set(sources.locations)):
        return sources
    by_name: dict[str, Source] = {}
    locations: set[str] = set()
    for source in sources:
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
    return Sources.of(list(by_name.values()))


def _search_input(input_path: str, excluded: set[str], options: ReadOptions, look_up: StatFiles) -> _Search:
    """Find the sources in one input."""
    with remote_faults(input_path):
        listing = list_files(absolute(input_path), look_up)
    if not listing.is_single_file:
        paths = PathShapes(listing.files.paths)
        if _are_plain(paths, absolute(input_path), options):
            return _unless_empty(_sources_of_plain_files(listing.files, paths, excluded, options))
    files, is_single_file = _expand_archives(listing, options)

    sources = take_tu_bundles(files, is_single_file)
    if options.parsing.format == "tu" and not sources:
        raise InputError("holds no SET_A.txt beside a SET_graph_indicator.txt. Leave out --format tu.")
    sources += take_csv_bundles(files, absolute(input_path), is_single_file)
    if is_single_file:
        sources += [Source(strip_extensions(path), (file,)) for path, file in files.items()]
        return _Search(sources, is_single_file=True)

    if options.parts != "separate":
        refuse_logged_tables(files)
    files = {path: file for path, file in files.items() if not MARKER.fullmatch(path)}
    found = _sources_of_folder(files, excluded, options)
    found.sources = [*found.sources, *sources]
    return _unless_empty(found)


def _unless_empty(found: _Search) -> _Search:
    """Refuse an input that holds no graphs."""
    if not found.sources:
        only = f", only {abbreviate(map(posixpath.basename, found.passed_over))}" if found.passed_over else ""
        raise InputError(f"holds no graph files{only}. Give the folder that has the networks.")
    return found


def _are_plain(paths: PathShapes, input_path: str, options: ReadOptions) -> bool:
    """Whether the names and options leave no doubt that each file is a source by itself, or else a sidecar."""
    if options.parts == "join" or options.parsing.format == "tu" or "=" in input_path:
        return False
    signs = (ARCHIVES.search, may_mark_bundle, may_mark_table, names_node_table)
    return not any(sign(shape) for shape in paths.distinct for sign in signs)


def _sources_of_plain_files(files: FileColumns, paths: PathShapes, excluded: set[str], options: ReadOptions) -> _Search:
    """Do what `_sources_of_folder` does for files that `_are_plain`, with no object for each, and sort the sources."""
    excluded_paths = {files.paths[files.urls.index(url)] for url in excluded.intersection(files.urls)}
    sidecars = find_sidecars(files, paths, excluded_paths, options)
    passed_over = [files[path].url for path in sorted(sidecars - excluded_paths)]
    names = strip_all_extensions(paths)
    order = natural_order(names)
    if sidecars:
        order = [index for index in order if files.paths[index] not in sidecars]
    return _Search(Sources(names, files.urls, files.sizes, files.stamps).take(order), passed_over)


def _sources_of_folder(files: dict[str, File], excluded: set[str], options: ReadOptions) -> _Search:
    """Sort the files below a folder into tables in parts, other graphs, their tables of nodes, and sidecars."""
    sidecars: set[str] = set()
    if options.parts == "join":
        sidecars = _sidecars_among(files, excluded, options)
        sidecars -= set(pair_node_tables(files).values()) - {path for path in files if "/" not in path}
    part_paths, possible_parts = find_parts({path: files[path] for path in files if path not in sidecars}, options)
    are_parts = set(part_paths)
    passed_over = [str(files[path]) for path in sorted(sidecars)]

    # From here on a table in parts stands as one file, at the path of its folder.
    files_at = {path: [file] for path, file in files.items() if path not in are_parts and path not in sidecars}
    for path, parts in group_parts(files, part_paths).items():
        if parts[0].table not in excluded:
            files_at[path + "/" if path in files_at else path] = parts
    first_files = {path: of_path[0] for path, of_path in files_at.items()}
    names = {path: strip_extensions(path.rstrip("/")) for path in files_at}
    sidecars = _sidecars_among(first_files, excluded, options)
    nodes_of = {edges: nodes for edges, nodes in pair_node_tables(files_at).items() if edges not in sidecars}
    node_paths = set(nodes_of.values())

    sources = []
    for path, of_path in files_at.items():
        if path not in sidecars and path not in node_paths:
            node_files = files_at[nodes_of[path]] if path in nodes_of else []
            # Graphalytics' extension is too short to be known for one without its vertices.
            name = names[path].removesuffix(".e") if node_files else names[path]
            sources.append(Source(name, (*of_path, *_as_node_files(node_files))))
    passed_over += [first_files[path].table or str(first_files[path]) for path in sorted(sidecars - node_paths)]
    passed_over = [location for location in passed_over if location not in excluded]
    explained = {*sidecars, *node_paths, *nodes_of}
    return _Search(sources, passed_over, [str(files[path]) for path in possible_parts if path not in explained])


def _sidecars_among(files: dict[str, File], excluded: set[str], options: ReadOptions) -> set[str]:
    excluded_paths = {path for path, file in files.items() if str(file) in excluded}
    return find_sidecars(files, PathShapes(list(files)), excluded_paths, options)


def _as_node_files(files: Iterable[File]) -> list[File]:
    return [replace(file, lists_nodes=True) for file in files]


def _mark_parts_among_inputs(results: list[_Search], options: ReadOptions) -> list[str]:
    """Mark as parts the inputs that are several of one table. Return those that only may be."""
    singles = {
        result.sources[0].location: result
        for result in results
        if result.is_single_file and len(result.sources[0].files) == 1
    }
    files = {location: result.sources[0].files[0] for location, result in singles.items()}
    part_paths, possible_parts = find_parts(files, options)
    for table, parts in group_parts(files, part_paths).items():
        # A file that is named by itself is read by itself.
        for part in parts if len(parts) > 1 else ():
            singles[str(part)].sources = [Source(strip_extensions(posixpath.basename(table)), (part,))]
    return possible_parts


def _join_tables_among_inputs(results: list[_Search]) -> None:
    """Give the first input that reaches a table all the parts that any input reaches."""
    files_of_table: dict[str, dict[str, File]] = {}
    results = [result for result in results if not isinstance(result.sources, Sources)]
    for source in (source for result in results for source in result.sources if source.files[0].table):
        files_of_table.setdefault(source.location, {}).update((str(file), file) for file in source.files)
    for result in results if files_of_table else ():
        sources = []
        for source in result.sources:
            if not source.files[0].table:
                sources.append(source)
            elif files := files_of_table.pop(source.location, None):
                in_order = sorted(files.values(), key=lambda file: (file.lists_nodes, natural_key(str(file))))
                sources.append(replace(source, files=tuple(in_order)))
        result.sources = sources


def _pair_nodes_among_inputs(results: list[_Search]) -> None:
    """Give an input that is a table of edges the input that is the table of its nodes."""
    result_at = {
        result.sources[0].location: result
        for result in results
        if len(result.sources) == 1 and not (bundle_format(result.sources[0]) or result.sources[0].node_files)
    }
    for edges, nodes in pair_node_tables(result_at).items():
        (source,) = result_at[edges].sources
        node_files = _as_node_files(result_at[nodes].sources[0].files)
        result_at[nodes].sources = []
        result_at[edges].sources = [replace(source, files=(*source.files, *node_files))]


def _expand_archives(listing: Listing, options: ReadOptions) -> tuple[dict[str, File], bool]:
    """The files by path, with each archive replaced by its members, and whether the input is still a single file."""
    files = {}
    is_single_file = listing.is_single_file
    for path, file in listing.files.items():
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
