"""How `make docs` builds the manual as a site."""

from roughdisks import __version__

project, release = "roughdisks", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False

myst_heading_anchors = 3
smartquotes = False  # they would turn the dashes of a flag into one
highlight_language = "none"  # an indented block is a formula
default_role = "code"
autodoc_default_options = {"members": True}
autodoc_typehints = "none"
# As plain lists, since one entry may describe several names.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = napoleon_use_keyword = False
