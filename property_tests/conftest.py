"""`quick` is the profile of CI. `--hypothesis-profile thorough` draws afresh, and more."""

from hypothesis import HealthCheck, settings

_shared = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck), "print_blob": True}
settings.register_profile("quick", max_examples=2, derandomize=True, **_shared)
settings.register_profile("thorough", max_examples=40, derandomize=False, **_shared)
if settings.get_current_profile_name() != "thorough":
    settings.load_profile("quick")
