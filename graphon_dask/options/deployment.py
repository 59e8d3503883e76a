"""Where a job runs: the `[cluster]` table of a job file."""

import re
from dataclasses import dataclass, field
from typing import Any

from graphon_dask.errors import InputError
from graphon_dask.options.declaration import Option, has_credentials, options_of, unknown_name_error
from graphon_dask.options.runtime import Runtime

_RUNTIME = options_of(Runtime)
_TEXT = Option("", str)
_COUNT = Option("", int, least=1)
# What Kubernetes accepts as a namespace, as the name of another object, and as an amount of memory.
_LABEL = r"[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?"
_NAME = r"[a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?"
_QUANTITY = r"[0-9]+(\.[0-9]+)?([KMGT]i|[kMGT])?"
# These go into a batch script, where nothing but a plain word is safe.
_WORD = r"[\w.,:+-]+"


@dataclass(frozen=True)
class Key:
    """What a key of [cluster] accepts, and its default.

    Text must match `pattern`. With a `container`, list or dict, the key takes a list or table of such text.
    """

    option: Option = _TEXT
    default: Any = None
    pattern: str = r"(?s).+"
    container: type | None = None
    required: bool = False


_COMMON_KEYS = {"device": Key(_RUNTIME["device"]), "wait": Key(_RUNTIME["wait"])}
_QUEUE_KEYS = _COMMON_KEYS | {"workers": Key(_COUNT, 2), "cores": Key(_COUNT, 1), "wait": Key(_RUNTIME["wait"], 3600)}
# The keys of each type of [cluster].
DEPLOYMENTS: dict[str, dict[str, Key]] = {
    "local": _COMMON_KEYS | {"workers": Key(_RUNTIME["workers"])},
    "scheduler": _COMMON_KEYS | {"address": Key(), "tls_ca": Key(), "tls_cert": Key(), "tls_key": Key()},
    "gpu": {"workers": Key(_COUNT)},
    "slurm": _QUEUE_KEYS
    | {
        "memory": Key(default="4GB", pattern=r"[0-9]+(\.[0-9]+)? ?[kMGT]i?B"),
        "walltime": Key(default="01:00:00", pattern=r"([0-9]+-)?[0-9]+(:[0-9]+){0,2}"),
        "queue": Key(pattern=_WORD),
        "account": Key(pattern=_WORD),
        "interface": Key(pattern=_WORD),
        "host": Key(pattern=_WORD),
        "directives": Key(default=[], pattern=r"-[^\n\r]+", container=list),
        "prologue": Key(default=[], container=list),
    },
    "kubernetes": _QUEUE_KEYS
    | {
        "image": Key(pattern=r"\w[\w./:@-]*", required=True),
        "name": Key(pattern=r"[a-z]([-a-z0-9]{0,51}(?<!-))?"),
        "namespace": Key(pattern=_LABEL),
        "memory": Key(default="4Gi", pattern=_QUANTITY),
        "driver_memory": Key(default="4Gi", pattern=_QUANTITY),
        "gpu": Key(Option("", bool), False),
        "volume": Key(pattern=_NAME),
        "mount": Key(default="/data", pattern=r"(/[^/:\n]+)+"),
        "secrets": Key(default=[], pattern=_NAME, container=list),
        "pull_secrets": Key(default=[], pattern=_NAME, container=list),
        "service_account": Key(pattern=_NAME),
        "env": Key(default={}, container=dict),
        "node_selector": Key(default={}, container=dict),
        "operator_namespace": Key(default="dask-operator", pattern=_LABEL),
        "retry": Key(Option("", bool), False),
        "hours": Key(Option("", float, least=0.01, most=24 * 365), 24),
    },
}


@dataclass(frozen=True)
class Deployment:
    """A checked [cluster] table.

    `kind` is its type. `values` has every key of that type, with its default where the file gives none.
    """

    kind: str = "local"
    values: dict[str, Any] = field(default_factory=dict)

    def options(self) -> dict[str, Any]:
        """The `Runtime` options that the table sets, which flags could also give."""
        options = {"scheduler": self.values.get("address")}
        for name in ("device", "wait", "tls_ca", "tls_cert", "tls_key"):
            options[name] = self.values.get(name)
        if self.kind == "local":
            options["workers"] = self.values.get("workers")
        if self.needs_gpu:
            options["device"] = "gpu"
        return {name: value for name, value in options.items() if value is not None}

    @property
    def needs_gpu(self) -> bool:
        return self.kind == "gpu" or bool(self.values.get("gpu"))


def parse_deployment(table: Any) -> Deployment:
    """Check a job file's [cluster] table, and fill in its defaults."""
    if not isinstance(table, dict):
        raise InputError('cluster must be a table, headed [cluster], with a key such as type = "local".')
    table = {name.replace("-", "_"): value for name, value in table.items()}
    kind = table.pop("type", "scheduler" if "address" in table else "local")
    if not isinstance(kind, str) or kind not in DEPLOYMENTS:
        raise unknown_name_error("[cluster] type", kind, DEPLOYMENTS)
    for name, value in table.items():
        if name not in DEPLOYMENTS[kind]:
            raise unknown_name_error(f"key of a {kind} [cluster] called", name, ["type", *DEPLOYMENTS[kind]])
        _check_value(name, DEPLOYMENTS[kind][name], value)
    for name, key in DEPLOYMENTS[kind].items():
        if key.required and name not in table:
            raise InputError(f"a {kind} [cluster] needs the key {name!r}. Add it.")
    return Deployment(kind, {name: table.get(name, key.default) for name, key in DEPLOYMENTS[kind].items()})


def _check_value(name: str, key: Key, value: Any) -> None:
    """Raise InputError unless the key accepts the value."""
    if key.container and not isinstance(value, key.container):
        raise InputError(f"[cluster] {name} must be a {'list' if key.container is list else 'table'} of text. Fix it.")
    if name == "env":
        _check_no_credentials(value)
    if key.container is dict:
        items = list(value.values())
    elif key.container is list:
        items = value
    else:
        items = [value]
    for item in items:
        if not key.option.accepts(item):
            raise InputError(f"[cluster] {name} must be {key.option.describe_values()}, but got {item!r}.")
        if isinstance(item, str) and not re.fullmatch(key.pattern, item):
            example = f", such as {key.default!r}" if key.default else ""
            raise InputError(f"[cluster] {name} cannot be {item!r}. It must match {key.pattern}{example}.")


def _check_no_credentials(environment: dict[str, Any]) -> None:
    for variable, value in environment.items():
        is_named_as_secret = re.search("secret|passw|token|access_key|credential|api_key", variable, re.IGNORECASE)
        if is_named_as_secret or has_credentials(str(value)):
            raise InputError(
                f"[cluster] env {variable} would put a credential in the manifest. Name a Secret in `secrets`."
            )
