"""Sphinx settings."""

project = "scdc"
author = "the scdc developers"
copyright = author

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "jupyter_execute"]
default_role = "literal"
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "exclude-members": "set_fit_request, set_output"}
napoleon_use_ivar = True
napoleon_use_rtype = False
myst_heading_anchors = 3
# tutorials/run.py executes them.
nb_execution_mode = "off"

html_theme = "furo"
html_title = "scdc"
