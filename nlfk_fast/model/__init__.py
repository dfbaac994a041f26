"""A study's device as flat arrays, built once however many cases use it."""

from nlfk_fast._kernels.compiling import hooks
from nlfk_fast.cache import cache_root
from nlfk_fast.console import notice

hooks.folder = cache_root
hooks.announce = lambda: notice("Compiling the engine for this kind of study. This is done once, and cached.")
