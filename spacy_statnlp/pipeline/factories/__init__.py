"""Registers every factory, architecture, reader and scorer with spaCy: one module for each family of components.

spaCy imports this package for every pipeline, ours or not. So these modules import only spaCy and one another, and
each registered function imports its implementation when it is called.
"""

from ...discovery import import_submodules

import_submodules(__name__)
