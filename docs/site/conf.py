"""Sphinx's settings for the manual as a site. `docs/architecture.md` gives the command."""

from tailgrid import __version__

project, release = "tailgrid", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]

# The source folder is the repository, so that links work on the site as they do in the Markdown.
root_doc = "README"
include_patterns = ["README.md", "docs/*.md"]
myst_heading_anchors = 3

default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"tailgrid {release}"
html_show_copyright = False
html_extra_path = ["index.html"]

CONTENTS = {
    "Tutorials": ["tutorial-portfolio", "tutorial-network", "tutorial-cluster"],
    "Understand": ["classes", "choosing", "results"],
    "Use": ["screening", "networks", "clusters", "input-files", "commands", "figures"],
    "Check": ["methods", "choosing-k", "accuracy", "backtests", "paper"],
    "Look up": ["reference", "rules", "performance", "installs", "upgrading", "architecture"],
}


def add_contents(app, page, source):
    """Give the README the site's table of contents, which would be clutter in its own text."""
    if page == root_doc:
        for caption, pages in CONTENTS.items():
            entries = "\n".join(f"docs/{name}" for name in pages)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def setup(app):
    """Connect the hook."""
    app.connect("source-read", add_contents)
