"""The site. Build it from the repository's root: sphinx-build -W -c docs . build/site"""

import sys
from pathlib import Path

import bayes_srgm

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = html_title = "bayes_srgm"
release = bayes_srgm.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
    "navigation",
    "gallery",
    "reference",
]

# The root is the repository's, so that a link between files works in the site and outside it.
root_doc = "docs/index"
include_patterns = ["docs/**", "notebooks/*", "CONTRIBUTING.md"]
exclude_patterns = [".*", "**/.*", "build"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autosummary_generate = False
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = napoleon_use_rtype = False  # Keeps "draws, chains" as one entry.
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["_ext/site.css"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = False
