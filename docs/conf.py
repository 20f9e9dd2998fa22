"""The settings of the site that ``make docs`` builds."""

import sys
from pathlib import Path

import fd_gym

sys.path.insert(0, str(Path(__file__).parent))

project = "fd-gym"
release = fd_gym.__version__
copyright = "the fd-gym developers"

extensions = [
    "generated",
    "myst_parser",
    "sphinx-mathjax-offline",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
]
myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3
suppress_warnings = ["misc.highlighting_failure"]  # Pygments has no lexer for CSV.

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_attr_annotations = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"fd-gym {release}"
html_static_path = ["_static"]
html_css_files = ["tables.css"]
html_copy_source = False
