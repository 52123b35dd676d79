"""The rules of import-linter that it has no contract for. pyproject.toml applies them."""

from abc import abstractmethod

from importlinter import Contract, ContractCheck, fields, output


class EachImport(Contract):
    """A rule that each direct import made by a module of ``package`` must keep."""

    package = fields.StringField()
    remedy = ""

    @abstractmethod
    def forbids(self, graph, importer, imported): ...

    def check(self, graph, verbose, **_):
        modules = {self.package, *graph.find_descendants(self.package)}
        broken = [
            f"{importer} -> {imported} (l.{details['line_number']})"
            for importer in sorted(modules)
            for imported in sorted(graph.find_modules_directly_imported_by(importer) & modules)
            if self.forbids(graph, importer, imported)
            for details in graph.get_import_details(importer=importer, imported=imported)
        ]
        return ContractCheck(kept=not broken, metadata={"imports": broken})

    def render_broken_contract(self, check):
        for line in check.metadata["imports"]:
            output.print_error(f"- {line}", bold=False)
        output.new_line()
        output.print(self.remedy)
        output.new_line()


class PrivateModules(EachImport):
    """A module named with a leading underscore is for its own folder, subfolders excluded."""

    remedy = "Give a module that another folder imports a name with no leading underscore."

    def forbids(self, graph, importer, imported):
        path, target = importer.split("."), imported.split(".")
        folder = path if graph.find_children(importer) else path[:-1]
        return any(
            name.startswith("_") and folder != target[:at] and path[: at + 1] != target[: at + 1]
            for at, name in enumerate(target)
        )


class AcyclicParents(EachImport):
    """A module does not import a package above it whose ``__init__.py`` leads back to it."""

    remedy = "Import the name from the module that defines it, not from the package."

    def forbids(self, graph, importer, imported):
        return importer.startswith(f"{imported}.") and graph.chain_exists(imported, importer)
