"""An obstore client for each kind of URL, with the credentials that its service's own tools would find.

Left to itself, obstore would ask a cloud's instance-metadata service whenever it found none.
"""

import base64
import configparser
import functools
import os
from datetime import timedelta
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from astralview.data.remote.url import Url
from astralview.errors import OptionError
from astralview.support.extras import required


def patience() -> float:
    """The seconds for which a server may be silent."""
    try:
        return max(0.01, float(os.environ.get("ASTRALVIEW_TIMEOUT", 15)))
    except ValueError:
        raise OptionError("ASTRALVIEW_TIMEOUT must be a number of seconds") from None


def _any_set(*names: str) -> bool:
    return any(map(os.environ.get, names))


def _signing(has_credentials: bool) -> dict[str, Any]:
    may_ask_the_instance = os.environ.get("ASTRALVIEW_INSTANCE_CREDENTIALS") == "1"
    return {} if has_credentials or may_ask_the_instance else {"skip_signature": True}


def _aws_profile() -> dict[str, str]:
    name, found = os.environ.get("AWS_PROFILE", "default"), dict[str, str]()
    for variable, usual in (("AWS_CONFIG_FILE", "config"), ("AWS_SHARED_CREDENTIALS_FILE", "credentials")):
        parser, path = configparser.RawConfigParser(), Path(os.environ.get(variable, f"~/.aws/{usual}")).expanduser()
        try:
            parser.read(path, "utf-8")
        except (configparser.Error, UnicodeError):  # whose text would quote a line, and so perhaps a key
            raise OptionError(f"{path}: cannot be read as an AWS {usual} file") from None
        for section in filter(parser.has_section, (name, f"profile {name}")):
            found |= dict(parser[section])
    return found


def _s3_config() -> dict[str, Any]:
    profile, config = _aws_profile(), dict[str, Any]()
    has_keys = _any_set("AWS_ACCESS_KEY_ID", "AWS_WEB_IDENTITY_TOKEN_FILE")
    if not has_keys and {"aws_access_key_id", "aws_secret_access_key"} <= profile.keys():
        names = ("access_key_id", "secret_access_key", "session_token")
        config, has_keys = {name: profile[f"aws_{name}"] for name in names if f"aws_{name}" in profile}, True
    if not _any_set("AWS_REGION", "AWS_DEFAULT_REGION") and "region" in profile:
        config["region"] = profile["region"]
    if endpoint := os.environ.get("AWS_ENDPOINT_URL_S3"):
        config["endpoint"] = endpoint
    elif not _any_set("AWS_ENDPOINT_URL", "AWS_ENDPOINT") and "endpoint_url" in profile:
        config["endpoint"] = profile["endpoint_url"]
    return config | _signing(has_keys)


def _gcs_config() -> dict[str, Any]:
    folder = Path(os.environ["APPDATA"]) if os.name == "nt" else Path.home() / ".config"
    has_keys = _any_set(
        "GOOGLE_APPLICATION_CREDENTIALS",
        *(f"GOOGLE_SERVICE_ACCOUNT{end}" for end in ("", "_PATH", "_KEY")),
    )
    config = _signing(has_keys or (folder / "gcloud" / "application_default_credentials.json").is_file())
    emulator = os.environ.get("STORAGE_EMULATOR_HOST")
    return config | ({"base_url": emulator} if emulator else {})


def _azure_config(url: Url) -> dict[str, Any]:
    ends = ("ACCOUNT_KEY", "ACCESS_KEY", "SAS_KEY", "SAS_TOKEN", "TOKEN", "USE_EMULATOR")
    has_keys = _any_set(*(f"AZURE_STORAGE_{end}" for end in ends), "AZURE_USE_AZURE_CLI")
    is_principal = _any_set("AZURE_CLIENT_SECRET", "AZURE_FEDERATED_TOKEN_FILE")
    has_keys = has_keys or (is_principal and _any_set("AZURE_CLIENT_ID") and _any_set("AZURE_TENANT_ID"))
    config = {"sas_key": url.query} if url.query else _signing(has_keys)
    if endpoint := os.environ.get("AZURE_STORAGE_ENDPOINT"):
        config["endpoint"] = endpoint
    if not _any_set("AZURE_STORAGE_ACCOUNT_NAME"):
        if not (account := os.environ.get("AZURE_STORAGE_ACCOUNT")):
            raise OptionError(f"{url}: set AZURE_STORAGE_ACCOUNT_NAME to the account that holds it")
        config["account_name"] = account
    return config


def headers_for(url: Url) -> dict[str, str]:
    return {"Authorization": "Basic " + base64.b64encode(unquote(url.login).encode()).decode()} if url.login else {}


@functools.lru_cache(64)
def _store(site: Url, config: tuple[tuple[str, Any], ...], seconds: float, _environment: int) -> Any:
    """Kept, since each has its own open connections."""
    stores = required("obstore.store", "remote", f"{site}: reading a URL")
    wait = timedelta(seconds=seconds)
    client = {"allow_http": True, "connect_timeout": wait, "read_timeout": wait, "timeout": timedelta(minutes=10)}
    pauses = {"init_backoff": timedelta(seconds=0.1), "max_backoff": timedelta(seconds=2), "base": 2}
    options = {
        "client_options": client,
        "retry_config": {"max_retries": 5, "retry_timeout": 2 * wait, "backoff": pauses},
    }
    if site.is_web:
        client["default_headers"] = headers_for(site)
        return stores.HTTPStore.from_url(site.for_request, **options)
    kind = {"s3": stores.S3Store, "gs": stores.GCSStore, "az": stores.AzureStore}[site.scheme]
    return kind(site.host, config=dict(config), **options)


def store_for(url: Url) -> Any:
    """Of the whole site or bucket."""
    config = {"s3": _s3_config, "gs": _gcs_config, "az": lambda: _azure_config(url)}.get(url.scheme, dict)()
    return _store(url.at(""), tuple(config.items()), patience(), hash(frozenset(os.environ.items())))
