"""Short digests with which the server notices that a form is out of date.

A form carries, in a hidden field, the fingerprint of the data that its page showed. When the form comes back, the
server takes the fingerprint again. If the two differ, the data has changed meanwhile, perhaps in another tab, and
the request is refused.
"""

import hashlib

# 128 bits, so that different data never agrees by chance.
_HEX_DIGITS = 32


def fingerprint(content: object) -> str:
    """Return a digest of the content's `repr`."""
    return hashlib.sha256(repr(content).encode(errors="replace")).hexdigest()[:_HEX_DIGITS]
