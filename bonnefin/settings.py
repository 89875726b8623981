"""Settings, all read from the environment. docs/environment.md lists the variables."""

from datetime import time, timedelta
from pathlib import Path
from typing import Any

import environ
import fontpkg_ibm_plex_sans_arabic as plex

from bonnefin.home import open_home, secret_key
from bonnefin.operations.logs import logging_settings
from bonnefin.service_urls import broker_url, database_settings, mail_settings
from rulebook.exchanges import EXCHANGES

env = environ.Env()


def whole_number(name: str, default: int, least: int = 1) -> int:
    text = env.str(name, "").strip() or str(default)
    if not text.isdecimal() or int(text) < least:
        raise SystemExit(f"{name} is “{text}”. It must be a whole number, at least {least}.")
    return int(text)


PACKAGE_DIR = Path(__file__).parent
HOME = open_home(env.str("BONNEFIN_HOME", "") or ".bonnefin")
MARKET_CODE = env.str("BONNEFIN_MARKET", "") or "tunis"
if MARKET_CODE not in EXCHANGES:
    raise SystemExit(f"BONNEFIN_MARKET is “{MARKET_CODE}”. It must be one of: {', '.join(EXCHANGES)}.")

SECRET_KEY = env.str("BONNEFIN_SECRET_KEY", "") or secret_key(HOME)
DEBUG = env.bool("BONNEFIN_DEBUG", False)
ALLOWED_HOSTS = env.list("BONNEFIN_HOSTS", default=["localhost", "127.0.0.1", "[::1]"])
# Where brokers reach this installation, for links in mail.
SITE_URL = env.str("BONNEFIN_URL", "").rstrip("/")
DEPOSITORY_BIC = env.str("BONNEFIN_DEPOSITORY_BIC", "").strip().upper()

INSTALLED_APPS = [
    "bonnefin",
    "portal",
    "portal.signin",
    "portal.tokens",
    "portal.feed",
    "reporting",
    "treasury",
    "auctions",
    "fgm",
    "clearing",
    "matching",
    "market",
    "documents",
    "bonnefin.console.apps.ConsoleConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "rest_framework",
    "drf_spectacular_sidecar",
    "knox",
    "axes",
    "django_otp",
    "django_otp.plugins.otp_totp",
]

MIDDLEWARE = [
    "bonnefin.operations.traffic.record_requests",
    "bonnefin.middleware.MisdirectedWriteMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "bonnefin.middleware.ClientAddressMiddleware",
    "bonnefin.middleware.ContentPolicyMiddleware",
    "bonnefin.operations.probes.answer_probes",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "market.middleware.own_market_only",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "portal.signin.middleware.SecondStepMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "axes.middleware.AxesMiddleware",
]

ROOT_URLCONF = "bonnefin.urls"

LOGIN_URL = LOGOUT_REDIRECT_URL = "login"
LOGIN_REDIRECT_URL = "home"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
PASSWORD_RESET_TIMEOUT = 3600
SESSION_COOKIE_AGE = 12 * 3600
CSRF_FAILURE_VIEW = "bonnefin.errors.stale_form"
OTP_TOTP_ISSUER = "Bonne Fin"
TOTP_REQUIRED_OF = [name.strip() for name in env.list("BONNEFIN_REQUIRE_TOTP", default=[])]
if not set(TOTP_REQUIRED_OF) <= {"staff", "brokers"}:
    raise SystemExit("BONNEFIN_REQUIRE_TOTP must be “staff”, “brokers” or “staff,brokers”.")

# Name and address together: a stranger cannot lock a user out, nor one clerk a whole office.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_RESET_ON_SUCCESS = True
AXES_LOCKOUT_CALLABLE = "portal.signin.lockout.locked_out_page"
AXES_SENSITIVE_PARAMETERS = ["code", "old_password", "new_password1", "new_password2", "csrfmiddlewaretoken"]
AXES_ENABLE_ADMIN = AXES_VERBOSE = False

# A mistyped value must not be read as "off".
PRODUCTION_SWITCH = env.str("BONNEFIN_PRODUCTION", "").lower()
PRODUCTION = PRODUCTION_SWITCH in ("1", "true", "yes", "on")
if not PRODUCTION and PRODUCTION_SWITCH not in ("", "0", "false", "no", "off"):
    raise SystemExit(f"BONNEFIN_PRODUCTION is “{PRODUCTION_SWITCH}”. It must be 1 or 0.")
PROXIES = whole_number("BONNEFIN_PROXIES", int(PRODUCTION), least=0)
if PROXIES:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
if PRODUCTION:
    if DEBUG:
        raise SystemExit("BONNEFIN_DEBUG shows secrets, so it cannot go with BONNEFIN_PRODUCTION.")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = LANGUAGE_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = [r"^(health|ready|metrics)/$"]  # Probes do not come through the proxy.
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    # With this prefix, no other site of the exchange's domain can set them.
    SESSION_COOKIE_NAME, CSRF_COOKIE_NAME = "__Host-sessionid", "__Host-csrftoken"

LOGGING = logging_settings(production=PRODUCTION)
METRICS_TOKEN = env.str("BONNEFIN_METRICS_TOKEN", "")

API_JSON_MEGABYTES = 10
API_BATCH_ROWS = 20_000
API_FILE_MEGABYTES = whole_number("BONNEFIN_API_FILE_MEGABYTES", 200)
API_REQUESTS_A_MINUTE = {
    "engine": whole_number("BONNEFIN_API_RATE_ENGINE", 60_000),
    "depository": whole_number("BONNEFIN_API_RATE_DEPOSITORY", 6_000),
    "broker": whole_number("BONNEFIN_API_RATE_BROKER", 600),
}
KNOX_TOKEN_MODEL = "tokens.Token"
MIGRATION_MODULES = {"knox": None}  # They would build a table for the model that ours replaces.
REST_KNOX = {"AUTH_HEADER_PREFIX": "Bearer"}
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["portal.api.auth.BearerToken"],
    "DEFAULT_PERMISSION_CLASSES": ["portal.api.auth.HasRole"],
    "DEFAULT_THROTTLE_CLASSES": ["portal.api.auth.TokenRate"],
    "DEFAULT_PARSER_CLASSES": ["portal.api.exact_json.ExactParser"],
    "DEFAULT_RENDERER_CLASSES": ["portal.api.exact_json.ExactRenderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "portal.api.exact_json.OneRenderer",
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "portal.api.paging.KeysetPaging",
    "DEFAULT_SCHEMA_CLASS": "portal.api.schema.Operation",
    "EXCEPTION_HANDLER": "portal.api.errors.handle_exception",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Bonne Fin",
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "GET_LIB_DOC_EXCLUDES": "portal.api.schema.undocumented_bases",
    "POSTPROCESSING_HOOKS": [],
    "ENUM_GENERATE_CHOICE_DESCRIPTION": False,
}

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        # A checkout keeps these beside the package; a wheel carries them inside it.
        "DIRS": [PACKAGE_DIR.parent / "templates"] if (PACKAGE_DIR.parent / "manage.py").exists() else [],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.template.context_processors.i18n",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "market.applicable.exchange_for_templates",
            ],
        },
    }
]

SQLITE: dict[str, Any] = {
    "ENGINE": "django.db.backends.sqlite3",
    "NAME": HOME / "bonnefin.sqlite3",
    "OPTIONS": {
        # Writers queue at BEGIN instead of failing halfway through; readers never wait.
        "transaction_mode": "IMMEDIATE",
        "timeout": 600,
        "cached_statements": 1000,  # A close asks more questions than the 128 that are otherwise kept ready.
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA cache_size=-65536",
    },
}
DATABASES = {"default": database_settings(env.str("DATABASE_URL")) if env.str("DATABASE_URL", "") else SQLITE}
if "postgresql" in DATABASES["default"]["ENGINE"]:
    # Left to the system, a connection to a machine that has vanished hangs for hours.
    PATIENCE = {
        "connect_timeout": 10,
        "keepalives_idle": 60,
        "keepalives_interval": 10,
        "keepalives_count": 6,
    }
    DATABASES["default"]["OPTIONS"] = PATIENCE | DATABASES["default"].get("OPTIONS", {})
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

LANGUAGE_CODE = env.str("BONNEFIN_LANGUAGE", "en")
LANGUAGES = [("fr", "Français"), ("ar", "العربية"), ("en", "English")]
TIME_ZONE = EXCHANGES[MARKET_CODE].time_zone
USE_TZ = True
FORMAT_MODULE_PATH = "bonnefin.locale"
LANGUAGE_COOKIE_AGE = 365 * 24 * 3600

STATIC_URL = "/static/"
STATICFILES_DIRS = [("fonts", plex.ROOT / "files")]
# Static files are served from the installed packages, so there is no collectstatic step to forget.
WHITENOISE_USE_FINDERS = True
MEDIA_ROOT = HOME / "files"

# The language of letters to the regulator, the depository and the brokers' association.
OFFICIAL_LANGUAGE = env.str("BONNEFIN_OFFICIAL_LANGUAGE", "fr")
OFFICIAL_ADDRESSES = {
    body: env.str(f"BONNEFIN_{body.upper()}_EMAIL", "").strip()
    for body in ("regulator", "depository", "association", "bulletin")
}
# Who is mailed each seal, beside the users who have the role of auditor.
AUDITOR_ADDRESSES = env.list("BONNEFIN_AUDITOR_EMAIL", default=[])

DEFAULT_FROM_EMAIL = env.str("BONNEFIN_FROM_EMAIL", "") or "Bonne Fin <bonnefin@localhost>"
EMAIL_BACKEND = "bonnefin.mail.files.FileBackend"
EMAIL_TIMEOUT = 30
if env.str("EMAIL_URL", ""):
    vars().update(mail_settings(env.str("EMAIL_URL")))
# With no workers, how long `close_day` goes on sending once the days are closed.
MAIL_SECONDS = env.float("BONNEFIN_MAIL_SECONDS", 10)

# The schedule only nudges: each tick closes whatever the database says is due.
CLOSE_AT = time.fromisoformat(env.str("BONNEFIN_CLOSE_AT", "") or "20:00")
TICK_SECONDS = env.float("BONNEFIN_TICK_SECONDS", 300)
MAIL_TICK_SECONDS = min(TICK_SECONDS, 60)
ALERT_AFTER = timedelta(minutes=env.int("BONNEFIN_ALERT_AFTER_MINUTES", 60))
ALERT_ADDRESSES = env.list("BONNEFIN_ALERT_EMAIL", default=[])
PULSE_FILE = env.str("BONNEFIN_PULSE_FILE", "")
CELERY_BROKER_URL = broker_url(env.str("CELERY_BROKER_URL", "") or "memory://")
CELERY_TASK_ALWAYS_EAGER = CELERY_BROKER_URL == "memory://"
CELERY_TASK_IGNORE_RESULT = True
CELERY_TIMEZONE = TIME_ZONE
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
if CELERY_BROKER_URL.startswith("redis"):
    CELERY_BROKER_TRANSPORT_OPTIONS = {"socket_connect_timeout": 5, "socket_timeout": 30}
# A worker busy with a long close must not sit on messages that another could take.
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 400_000  # kilobytes, checked between tasks
# Ticks have no past worth keeping, so beat has no file to corrupt or to share with a second beat.
CELERY_BEAT_SCHEDULER = "celery.beat:Scheduler"
CELERY_BEAT_SCHEDULE = {
    "announce-statements": {
        "task": "bonnefin.tasks.announce_statements",
        "schedule": TICK_SECONDS,
        "options": {"expires": TICK_SECONDS},
    },
    "collect-mail": {
        "task": "bonnefin.tasks.collect_mail",
        "schedule": MAIL_TICK_SECONDS,
        "options": {"expires": MAIL_TICK_SECONDS},
    },
    "close-due-days": {
        "task": "bonnefin.tasks.close_due_days",
        "schedule": TICK_SECONDS,
        "options": {"expires": TICK_SECONDS},
    },
}
