from pathlib import Path

from hypothesis import HealthCheck, settings

from bonnefin.translations.compiling import compile_catalogues

compile_catalogues(Path(__file__).parent.parent)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
