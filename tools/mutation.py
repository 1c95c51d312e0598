"""Put a seeded sample of small faults into the code, one at a time, and list those that no unit test notices."""

from __future__ import annotations

import argparse
import ast
import gc
import os
import pickle
import random
import re
import resource
import shutil
import signal
import sys
import tempfile
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from importlib.machinery import SourceFileLoader
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple

# The code that decides or describes access, as patterns within plugins/.
AREAS = {
    "model": ["module_utils/_model/*.py"],
    "planning": ["module_utils/_planning/*.py"],
    "formats": [
        "module_utils/_formats/*.py",
        "*/_stored/plan_file.py",
        "*/_journal/journal_folder.py",
        "*/_journal/audit_record.py",
        "*/_stored/applied_before.py",
    ],
    "baseline": ["plugin_utils/_baseline/*.py"],
    "adoption": ["*/_playbooks/adopt/*.py"],
    "validation": ["*/_playbooks/validate/*.py"],
    "summaries": [
        "*/_output/summary.py",
        "*/_output/sentences.py",
        "*/_output/places.py",
        "*/_runner/mistyped_roles.py",
        "*/_output/markdown.py",
        "*/_playbooks/*/markdown.py",
    ],
    "history": ["*/_playbooks/history/*.py"],
    "blocks": [
        "*/_model/blocks.py",
        "*/_journal/block*.py",
        "*/_journal/index.py",
        "*/_journal/deny_origins.py",
        "*/_runner/standing_blocks.py",
        "*/_runner/takeover.py",
        "*/_runner/lifted_denies.py",
        "*/_runner/journal_location.py",
        "*/_playbooks/block/*.py",
        "*/_playbooks/undo/*.py",
    ],
}

_ROOT = Path(__file__).parents[1]
_TESTS = "tests/unit"
# The first two need arguments. `is` and `==` mean the same for the enums that the code compares.
_UNUSED_OPERATORS = re.compile(r"Variable(Replacer|Inserter)|_(Is_Eq|IsNot_NotEq)$")
# Imported once, before the forks. None of them may import the collection.
_LIBRARIES = (
    "pytest",
    "hypothesis.strategies",
    "requests",
    "trustme",
    "jinja2",
    "ansible.plugins.action",
    "ansible.vars.manager",
)
_MOST_MEMORY = 2**31
_AT_IMPORT = ""  # the context of the lines that run before the first test


class Mutant(NamedTuple):
    area: str
    path: Path
    line: int
    operator: str
    occurrence: int

    def source(self) -> str:
        operator = import_module("cosmic_ray.plugins").get_operator(self.operator)()
        mutate = import_module("cosmic_ray.mutating").mutate_code
        return str(mutate(self.path.read_text("utf-8"), operator, self.occurrence))

    def __str__(self) -> str:
        lines = zip(self.path.read_text("utf-8").splitlines(), self.source().splitlines(), strict=False)
        old, new = next((old, new) for old, new in lines if old != new)
        return f"{self.path}:{self.line}\n  - {old.strip()}\n  + {new.strip()}"


class Reach(NamedTuple):
    """What one run of the tests on the true code has shown."""

    tests_by_line: dict[Path, dict[int, list[str]]]
    seconds: dict[str, float]

    def tests_of(self, mutant: Mutant) -> list[str]:
        """The quickest come first. Each further case of one test counts as slower, since it adds less."""
        by_line = self.tests_by_line.get(mutant.path, {})
        tests = set(by_line.get(mutant.line) or (it for line in _statement(mutant) for it in by_line.get(line, ())))
        if _AT_IMPORT in tests:
            tests = {test for its in by_line.values() for test in its} - {_AT_IMPORT} or set(self.seconds)
        cases: dict[str, Iterator[int]] = defaultdict(count)
        turns = {test: next(cases[test.partition("[")[0]]) for test in sorted(tests, key=self.seconds.__getitem__)}
        return sorted(tests, key=lambda test: self.seconds[test] * (1 + turns[test]))


def main() -> int:
    args = _arguments()
    with _in_a_copy():
        places = [it for area, path in _files(args.paths) for it in _places(area, path)]
        if not places:
            sys.exit("No file in AREAS has such a path.")
        sample = sorted(islice(_draw(places, random.Random(args.seed)), args.size))
        print(f"{len(sample)} of {len(places)} places, with seed {args.seed}. Finding the tests of each.", flush=True)
        survivors = []
        for mutant in _survivors(sample, _measure(), args.jobs):
            print(mutant, flush=True)
            survivors.append(mutant)
    tried, left = (Counter(mutant.area for mutant in mutants) for mutants in (sample, survivors))
    for area in tried:
        print(_share(area, tried[area], left[area]))
    print(_share("all", len(sample), len(survivors)))
    return 0


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="make mutation ARGS=", description=__doc__)
    parser.add_argument("paths", nargs="*", metavar="PATH", help="only files that have this in their path")
    parser.add_argument("--size", type=int, default=300, help="the number of faults (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=1, help="another seed draws another sample (default: %(default)s)")
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, help="faults to try at once")
    args = parser.parse_args()
    if min(args.size, args.jobs) < 1:
        parser.error("--size and --jobs must be 1 or more.")
    return args


def _share(name: str, tried: int, survived: int) -> str:
    return f"{name:<12}{tried - survived:>5} of {tried:>4} killed {1 - survived / tried:>7.1%}"


@contextmanager
def _in_a_copy() -> Iterator[None]:
    """So that no fault can touch the working tree, and work on that can go on."""
    with tempfile.TemporaryDirectory(prefix="cds-mutation-") as folder:
        top = Path(folder).resolve()
        copy = top / "ansible_collections/cds/access"
        shutil.copytree(_ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
        sys.path[:0] = [str(copy), str(top)]
        sys.dont_write_bytecode = False
        tempfile.tempdir = str(top)
        os.chdir(copy)
        try:
            yield
        finally:
            os.chdir(_ROOT)


def _files(wanted: Sequence[str]) -> Iterator[tuple[str, Path]]:
    areas: dict[Path, str] = {}
    for area, patterns in AREAS.items():
        for pattern in patterns:
            if not (paths := sorted(Path("plugins").glob(pattern))):
                sys.exit(f"{pattern} matches no file. Correct AREAS in tools/mutation.py.")
            areas |= dict.fromkeys(paths, area)
    return ((area, path) for path, area in areas.items() if not wanted or any(it in str(path) for it in wanted))


def _places(area: str, path: Path) -> list[list[Mutant]]:
    """For each place in the file, the faults that Cosmic Ray can put there."""
    plugins, trees = import_module("cosmic_ray.plugins"), import_module("cosmic_ray.ast")
    text = path.read_text("utf-8")
    nodes, skipped = list(trees.ast_nodes(trees.get_ast(text))), list(_without_behaviour(text))
    places = defaultdict(list)
    for name in plugins.operator_names():
        if not _UNUSED_OPERATORS.search(name):
            operator = plugins.get_operator(name)()
            spans = (span for node in nodes for span in operator.mutation_positions(node))
            for occurrence, (start, end) in enumerate(spans):
                if not any(first <= start < last for first, last in skipped):
                    places[start, end].append(Mutant(area, path, start[0], name, occurrence))
    return [places[span] for span in sorted(places)]


def _draw(places: Sequence[list[Mutant]], chance: random.Random) -> Iterator[Mutant]:
    """A + has eleven replacements and an `and` has one. Each place gets one, so that both weigh the same."""
    for mutants in chance.sample(places, len(places)):
        mutant = chance.choice(mutants)
        if _is_python(mutant.source()):  # What Python refuses says nothing of the tests.
            yield mutant


def _is_python(source: str) -> bool:
    with suppress(SyntaxError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return bool(ast.parse(source))
    return False


def _without_behaviour(text: str) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    """Where type annotations, caches and a dataclass's `frozen` and `slots` begin and end."""
    for node in ast.walk(ast.parse(text)):
        if it := getattr(node, "annotation", None) or getattr(node, "returns", None):
            yield (it.lineno, it.col_offset), (it.end_lineno, it.end_col_offset)
        if isinstance(node, ast.keyword) and node.arg in ("frozen", "slots"):
            yield (node.lineno, node.col_offset), (node.lineno, node.end_col_offset or 0)
        for it in getattr(node, "decorator_list", ()):
            if re.match(r"(lru_)?cache\b", ast.unparse(it)):
                yield (it.lineno, 0), (it.lineno + 1, 0)


def _statement(mutant: Mutant) -> range:
    """Python does not report every line of a long statement."""
    statements = (it for it in ast.walk(ast.parse(mutant.path.read_text("utf-8"))) if isinstance(it, ast.stmt))
    spans = (range(it.lineno, (it.end_lineno or it.lineno) + 1) for it in statements)
    return min((span for span in spans if mutant.line in span), key=len, default=range(0))


def _measure() -> Reach:
    for name in _LIBRARIES:
        import_module(name)
    gc.freeze()
    result, log = Path("reach.pickle"), Path("reach.log")
    if os.waitpid(_fork(partial(_record, result), str(log)), 0)[1]:
        sys.exit(f"{log.read_text()}\nThe unit tests must pass first.")
    return Reach(*pickle.loads(result.read_bytes()))


def _record(result: Path) -> int:
    coverage = import_module("coverage").Coverage(data_file=None, include=[f"{Path.cwd()}/plugins/*"])
    coverage.set_option("run:core", "ctrace")  # The newer core keeps no contexts.
    seconds: dict[str, float] = defaultdict(float)

    class Recorder:
        def pytest_runtest_logstart(self, nodeid: str) -> None:
            coverage.switch_context(nodeid)

        def pytest_runtest_logreport(self, report: Any) -> None:
            seconds[report.nodeid] += report.duration

    with coverage.collect():
        status = _pytest([_TESTS], Recorder())
    data = coverage.get_data()
    by_line = {Path(it).relative_to(Path.cwd()): data.contexts_by_lineno(it) for it in data.measured_files()}
    result.write_bytes(pickle.dumps((by_line, seconds)))
    return status


def _survivors(sample: Sequence[Mutant], reach: Reach, jobs: int) -> Iterator[Mutant]:
    """A fault survives if its tests pass, or if it has none. One that makes a test hang is killed."""
    waiting, running = list(reversed(sample)), dict[int, Mutant]()
    try:
        while waiting or running:
            if waiting and len(running) < jobs:
                mutant = waiting.pop()
                running[_fork(partial(_try, mutant, reach), os.devnull)] = mutant
            else:
                process, status = os.wait()
                mutant = running.pop(process)
                if not status:
                    yield mutant
    finally:
        for process in running:
            os.kill(process, signal.SIGKILL)


def _try(mutant: Mutant, reach: Reach) -> int:
    with suppress(ValueError):  # macOS has no such limit.
        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
    _import_instead(mutant)
    tests = reach.tests_of(mutant)

    class Chooser:
        def __init__(self, chosen: Sequence[str]) -> None:
            self._chosen = chosen

        def pytest_collection_modifyitems(self, items: list[Any]) -> None:
            by_id = {item.nodeid: item for item in items}
            items[:] = [by_id[test] for test in self._chosen if test in by_id]

        def pytest_runtest_logstart(self, nodeid: str) -> None:
            signal.alarm(15 + int(5 * reach.seconds[nodeid]))

    # To collect every file takes longer than most faults live, so a few quick tests go first.
    for batch in filter(None, (tests[:5], tests[5:])):
        signal.alarm(60)
        if status := _pytest(sorted({test.partition("::")[0] for test in batch}), Chooser(batch), "--tb=no"):
            return status
    return 0


def _import_instead(mutant: Mutant) -> None:
    path, source, get_code = str(mutant.path.resolve()), mutant.source(), SourceFileLoader.get_code

    def get_faulty_code(loader: SourceFileLoader, name: str) -> Any:
        return compile(source, path, "exec", dont_inherit=True) if loader.path == path else get_code(loader, name)

    SourceFileLoader.get_code = get_faulty_code  # type: ignore[method-assign, assignment]


def _pytest(paths: Sequence[str], plugin: object, *options: str) -> int:
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    usual = ["--exitfirst", "-p", "no:cacheprovider", f"--basetemp={tempfile.gettempdir()}/tests-{os.getpid()}"]
    return int(import_module("pytest").main([*usual, *options, *paths], [plugin]))


def _fork(work: Callable[[], int], output: str) -> int:
    """The id of a process that does the work, and ends with its status."""
    if process := os.fork():
        return process
    status = 1
    try:
        with open(output, "w") as file:
            for stream in (sys.stdout, sys.stderr):
                os.dup2(file.fileno(), stream.fileno())
        status = work()
    except BaseException as error:
        sys.excepthook(type(error), error, error.__traceback__)
    finally:
        sys.stdout.flush()
        os._exit(status)


if __name__ == "__main__":
    sys.exit(main())
