"""Sphinx settings, on top of those that Astropy's packages share."""

from importlib.metadata import metadata

from sphinx_astropy.conf.v2 import *  # noqa: F403
from sphinx_astropy.conf.v2 import html_theme_options, intersphinx_mapping

_package = metadata("astropy-binorbits")
project = _package["Name"]
author = _package["Author"]
copyright = f"2026, {author}"
version = release = _package["Version"]

intersphinx_mapping["specutils"] = ("https://specutils.readthedocs.io/en/stable/", None)

autodoc_typehints = "none"
automodapi_inheritance_diagram = False

plot_formats = [("png", 130)]
plot_html_show_formats = False
plot_html_show_source_link = False

html_title = project
html_theme_options["navigation_with_keys"] = False
