"""Sphinx's settings. `make docs` builds the site."""

import warnings

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx_gallery.sorting import ExplicitOrder

import depthcp

project = "depthcp"
release = depthcp.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
]

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["tables.css"]
html_title = f"depthcp {release}"
# Lines of 100 letters then fit the page.
html_theme_options = {"light_css_variables": {"code-font-size": "73%"}}
html_show_copyright = False
html_copy_source = False
myst_heading_anchors = 3
copybutton_exclude = ".linenos, .gp, .go"

templates_path = ["templates"]
exclude_patterns = ["templates"]
default_role = "py:obj"
# The docstrings give the types in words, and the annotations name private aliases.
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
napoleon_use_rtype = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples/gallery",
    "gallery_dirs": "gallery",
    "filename_pattern": ".",
    "within_subsection_order": ExplicitOrder(
        ["market.py", "sensor.py", "seasonal.py", "fleet.py", "live.py", "*", "from_ruptures.py"]
    ),
    "abort_on_example_error": True,
    "show_signature": False,
    "download_all_examples": False,
    "write_computation_times": False,
}
warnings.filterwarnings("ignore", "New behaviour", UserWarning, "ruptures")


def _hide_constructors(
    app: Sphinx, what: str, name: str, value: object, *_: object
) -> tuple[str, None] | None:
    """Users do not build results, whose constructors take private fields."""
    is_result = what == "class" and "Parameters" not in (value.__doc__ or "")
    return ("", None) if is_result else None


def setup(app: Sphinx) -> None:
    # The pages mark what their code prints as `output`, which the tests compare.
    app.add_lexer("output", TextLexer)
    app.connect("autodoc-process-signature", _hide_constructors)
