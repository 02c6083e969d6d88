import ast
import importlib
import inspect
import pkgutil

from numba.core.dispatcher import Dispatcher
from numba.extending import _Intrinsic

import depotwise_solver
from depotwise_solver.kernels import compiling

MODULES = {
    found.name: importlib.import_module(found.name)
    for found in pkgutil.walk_packages(depotwise_solver.__path__, "depotwise_solver.")
}


def compiled_from(function, seen):
    """The modules of a kernel, of all that it calls, and of the constants that any of these import."""
    seen.add(function)
    names, codes = set(), [function.__code__]
    while codes:
        code = codes.pop()
        names.update(code.co_names)
        codes += filter(inspect.iscode, code.co_consts)
    modules = {function.__module__}
    for node in ast.parse(inspect.getsource(MODULES[function.__module__])).body:
        if isinstance(node, ast.ImportFrom) and any(alias.name.isupper() for alias in node.names):
            modules.add(node.module)
    for value in map(function.__globals__.get, names):
        if inspect.ismodule(value) and value.__name__ in MODULES:
            called = [getattr(value, name, None) for name in names]
        else:
            called = [value]
        for each in called:
            python = each._defn if isinstance(each, _Intrinsic) else getattr(each, "py_func", None)
            if python and python not in seen:
                modules |= compiled_from(python, seen)
    return modules & MODULES.keys()


def test_the_key_covers_every_file_that_a_kernel_compiles_from(monkeypatch):
    needs = {}
    for name, module in MODULES.items():
        for value in vars(module).values():
            if isinstance(value, Dispatcher) and value.__module__ == name and value.stats.cache_path:
                assert compiling.cache_key(name) in value.stats.cache_path
                needs.setdefault(name, set()).update(compiled_from(value.py_func, set()))
    assert len(needs) > 25
    assert "depotwise_solver.tolerances" in needs["depotwise_solver.kernels.segments"]
    assert "depotwise_solver.search.intrinsics" in needs["depotwise_solver.search.annealing"]

    source = compiling._source
    for name, files in needs.items():
        before = compiling.cache_key(name)
        for edited in files:
            with monkeypatch.context() as patch:
                patch.setattr(compiling, "_source", lambda m, e=edited: source(m) + "#" * (m == e))
                assert compiling.cache_key(name) != before, f"{name} would miss a change in {edited}"


def test_an_edit_of_one_method_does_not_compile_another_again(monkeypatch):
    source, before = compiling._source, compiling.cache_key("depotwise_solver.search.annealing")
    monkeypatch.setattr(compiling, "_source", lambda name: source(name) + "#" * ("published" in name))
    assert compiling.cache_key("depotwise_solver.search.annealing") == before


def test_the_solver_imports_itself_only_in_the_way_that_the_key_follows():
    for node in ast.walk(ast.parse("\n".join(map(inspect.getsource, MODULES.values())))):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("depotwise_solver") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0


def test_a_cache_that_cannot_be_written_gives_way_to_one_that_can(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("DEPOTWISE_CACHE", str(tmp_path / "file"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))

    def choose():
        return compiling.cache_folder.__wrapped__("depotwise_solver.kernels.segments")

    folder = choose()
    assert folder.is_dir()
    assert choose() == folder, "another process would compile again"
    folder.parent.chmod(0o777)
    assert choose() != folder, "anyone could have put code there"
