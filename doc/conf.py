"""Sphinx configuration."""

import doctest

import selbias_sk

project = "selbias-sk"
author = "the selbias-sk developers"
copyright = f"2026, {author}"
release = selbias_sk.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.doctest",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates", "examples"]
default_role = "py:obj"

doctest_default_flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS

# Examples on real data are checked only where that data is at hand.
doctest_global_setup = "import os; SHARED = os.environ.get('SELBIAS_SHARED')"

autodoc_typehints = "none"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "auto_examples",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "write_computation_times": False,
    "first_notebook_cell": "%matplotlib inline",
}

html_theme = "pydata_sphinx_theme"
html_title = project
html_theme_options = {"navigation_with_keys": False}
html_sidebars = {"getting_started": [], "contributing": []}
html_show_sourcelink = False
