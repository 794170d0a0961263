"""What the driver and the verifier know of a discretisation.

The protocols are structural: a class satisfies one by having its members, and inherits nothing. Each docstring states
the laws that the theory needs. Those named ``With...`` add one optional member each, which is used where it is present.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
