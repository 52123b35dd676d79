"""How accurate is a space-object catalog, and how accurate would it be with other tracking?

The public interface is what each package lists in ``__all__``. All else is internal, and a module
whose name starts with an underscore is not even imported by another package.
"""

from catacc.exceptions import CataccError, DataWarning, InputError

__version__ = "0.1.0"
__all__ = ["CataccError", "DataWarning", "InputError", "__version__"]
