"""How `make docs` builds the site. Its source is the whole repository, so links work there and in a checkout alike."""

import graphon_dask

project = "graphon-dask"
release = graphon_dask.__version__
root_doc = "docs/index"
include_patterns = ["*.md", "docs/*.md", "deploy/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
autodoc_typehints = "none"
html_theme = "furo"
