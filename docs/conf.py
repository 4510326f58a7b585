"""Sphinx's settings for `make site`. The pages also read as plain Markdown in the repository."""

import re

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

import smallq
from smallq import rewrite, strategies, testing

project = html_title = "smallq"
version = release = smallq.__version__
author = "The smallq developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
myst_fence_as_directive, myst_heading_anchors = ["math"], 3
default_role, smartquotes = "code", False
autodoc_default_options = {"members": True, "special-members": "__call__"}
autodoc_typehints, autodoc_preserve_defaults = "none", True
napoleon_use_ivar = True

# What Rule and RuleSet hold beside these is for the engine.
_FOR_USERS = ("changed", "latex", "with_rule")


def _add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """The sidebar has the sections and the pages that index.md lists."""
    if page != "index":
        return
    source[0] = source[0].replace("../CHANGELOG.md", "changelog.rst")
    for section in source[0].split("\n## ")[1:]:
        pages = "\n".join(re.findall(r"\]\(([\w-]+)\.(?:md|rst)\)", section))
        caption = section.splitlines()[0]
        source[0] += f"\n```{{toctree}}\n:caption: {caption}\n:hidden:\n\n{pages}\n```\n"


def _is_internal(app: Sphinx, kind: str, name: str, member: object, *_: object) -> bool | None:
    function = getattr(member, "func", None) or getattr(member, "fget", member)
    is_of_rule = getattr(function, "__qualname__", "").startswith(
        ("Rule.", "RuleSet.", "MasterValue.")
    )
    return True if is_of_rule and name not in _FOR_USERS else None


def _require_public_names(app: Sphinx, environment: BuildEnvironment) -> None:
    described = environment.get_domain("py").objects
    for module in (smallq, rewrite, strategies, testing):
        for name in (f"{module.__name__}.{own}" for own in module.__all__):
            if name not in described:
                logging.getLogger(__name__).warning(f"the API reference lacks {name}")


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_navigation)
    app.connect("autodoc-skip-member", _is_internal)
    app.connect("env-check-consistency", _require_public_names)
