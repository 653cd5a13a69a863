"""Finished trials on disk, and the digest of the code that decides whether they may be used again."""

from cslib.experiments._cache.fingerprint import CACHED, LOCKS
from cslib.experiments._cache.keys import store_keys
from cslib.experiments._cache.sources import Sources, is_own, sources
from cslib.experiments._cache.store import Store, StoreError
