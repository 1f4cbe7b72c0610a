"""The checker of certificates. docs/certificates.md says why each step is sound."""


class Refuted(Exception):
    """A certificate does not prove its bound. The message names the first claim that fails."""
