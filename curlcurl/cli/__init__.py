"""The `curlcurl` command: the only package that prints or exits."""

from .command import main

__all__ = ["main"]
