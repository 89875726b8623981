"""The product's settings, in a throw-away home and with no broker, whatever the shell has set."""

import atexit
import os
import shutil
import tempfile

os.environ["BONNEFIN_HOME"] = tempfile.mkdtemp(prefix="bonnefin-test-")
atexit.register(shutil.rmtree, os.environ["BONNEFIN_HOME"], ignore_errors=True)
os.environ.pop("CELERY_BROKER_URL", None)

from bonnefin.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# Otherwise each new test client would first list every static file.
WHITENOISE_AUTOREFRESH = True

_database = DATABASES["default"]  # noqa: F405
if "postgresql" in _database["ENGINE"]:
    # Nothing here outlives the run. The tests that kill processes have databases and settings of their own.
    _database["OPTIONS"].setdefault("options", "-c synchronous_commit=off -c jit=off")
