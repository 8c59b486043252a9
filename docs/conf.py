"""Sphinx settings."""

project = "scdc"
author = "the scdc developers"
copyright = author

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "jupyter_execute"]
default_role = "literal"
autodoc_typehints = "none"
autodoc_default_options = {"members": True}
napoleon_use_ivar = True
# Keeps the trailing underscore of fitted attributes.
strip_signature_backslash = True
napoleon_use_rtype = False
myst_heading_anchors = 3
# tutorials/run.py executes them.
nb_execution_mode = "off"

html_theme = "furo"
html_title = "scdc"
html_static_path = ["_static"]
html_css_files = ["wrap.css"]
