"""Where a job runs: the `[cluster]` table of a job file."""

import re
from dataclasses import dataclass, field
from typing import Any

from graphon_dask.errors import InputError
from graphon_dask.options.declaration import Option, has_credentials, options_of, unknown_name_error
from graphon_dask.options.runtime import Runtime

_RUNTIME = options_of(Runtime)
_TEXT, _COUNT = Option("", str), Option("", int, least=1)
_LABEL = r"[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?"
_NAME = r"[a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?"
_QUANTITY = r"[0-9]+(\.[0-9]+)?([KMGT]i|[kMGT])?"
# These go into a batch script, where nothing but a plain word is safe.
_WORD = r"[\w.,:+-]+"


@dataclass(frozen=True)
class Key:
    """A key's type and default. Text must match `pattern`; a list or table holds such text."""

    option: Option = _TEXT
    default: Any = None
    pattern: str = r"(?s).+"
    holder: type | None = None
    required: bool = False


_ANYWHERE = {"device": Key(_RUNTIME["device"]), "wait": Key(_RUNTIME["wait"])}
_QUEUED = _ANYWHERE | {"workers": Key(_COUNT, 2), "cores": Key(_COUNT, 1), "wait": Key(_RUNTIME["wait"], 3600)}
DEPLOYMENTS: dict[str, dict[str, Key]] = {
    "local": _ANYWHERE | {"workers": Key(_RUNTIME["workers"])},
    "scheduler": _ANYWHERE | {"address": Key(), "tls_ca": Key(), "tls_cert": Key(), "tls_key": Key()},
    "gpu": {"workers": Key(_COUNT)},
    "slurm": _QUEUED
    | {
        "memory": Key(default="4GB", pattern=r"[0-9]+(\.[0-9]+)? ?[kMGT]i?B"),
        "walltime": Key(default="01:00:00", pattern=r"([0-9]+-)?[0-9]+(:[0-9]+){0,2}"),
        "queue": Key(pattern=_WORD),
        "account": Key(pattern=_WORD),
        "interface": Key(pattern=_WORD),
        "host": Key(pattern=_WORD),
        "directives": Key(default=[], pattern=r"-[^\n\r]+", holder=list),
        "prologue": Key(default=[], holder=list),
    },
    "kubernetes": _QUEUED
    | {
        "image": Key(pattern=r"\w[\w./:@-]*", required=True),
        "name": Key(pattern=r"[a-z]([-a-z0-9]{0,51}(?<!-))?"),
        "namespace": Key(pattern=_LABEL),
        "memory": Key(default="4Gi", pattern=_QUANTITY),
        "driver_memory": Key(default="4Gi", pattern=_QUANTITY),
        "gpu": Key(Option("", bool), False),
        "volume": Key(pattern=_NAME),
        "mount": Key(default="/data", pattern=r"(/[^/:\n]+)+"),
        "secrets": Key(default=[], pattern=_NAME, holder=list),
        "pull_secrets": Key(default=[], pattern=_NAME, holder=list),
        "service_account": Key(pattern=_NAME),
        "env": Key(default={}, holder=dict),
        "node_selector": Key(default={}, holder=dict),
        "operator_namespace": Key(default="dask-operator", pattern=_LABEL),
        "retry": Key(Option("", bool), False),
        "hours": Key(Option("", float, least=0.01, most=24 * 365), 24),
    },
}


@dataclass(frozen=True)
class Deployment:
    """`values` has every key of the kind, with its default where the file gives none."""

    kind: str = "local"
    values: dict[str, Any] = field(default_factory=dict)

    def options(self) -> dict[str, Any]:
        """The part that flags could also give."""
        shared = {"scheduler": self.values.get("address")}
        names = ["device", "wait", "tls_ca", "tls_cert", "tls_key", *["workers"] * (self.kind == "local")]
        shared |= {name: self.values.get(name) for name in names} | ({"device": "gpu"} if self.needs_gpu else {})
        return {name: value for name, value in shared.items() if value is not None}

    @property
    def needs_gpu(self) -> bool:
        return self.kind == "gpu" or bool(self.values.get("gpu"))


def parse_deployment(table: Any) -> Deployment:
    if not isinstance(table, dict):
        raise InputError('cluster must be a table, headed [cluster], with a key such as type = "local".')
    table = {name.replace("-", "_"): value for name, value in table.items()}
    kind = table.pop("type", "scheduler" if "address" in table else "local")
    if not isinstance(kind, str) or kind not in DEPLOYMENTS:
        raise unknown_name_error("[cluster] type", kind, DEPLOYMENTS)
    for name, value in table.items():
        if name not in DEPLOYMENTS[kind]:
            raise unknown_name_error(f"key of a {kind} [cluster] called", name, ["type", *DEPLOYMENTS[kind]])
        _check(name, DEPLOYMENTS[kind][name], value)
    for name, key in DEPLOYMENTS[kind].items():
        if key.required and name not in table:
            raise InputError(f"a {kind} [cluster] needs the key {name!r}. Add it.")
    return Deployment(kind, {name: table.get(name, key.default) for name, key in DEPLOYMENTS[kind].items()})


def _check(name: str, key: Key, value: Any) -> None:
    if key.holder and not isinstance(value, key.holder):
        raise InputError(f"[cluster] {name} must be a {'list' if key.holder is list else 'table'} of text. Fix it.")
    if name == "env":
        for variable, text in value.items():
            if re.search("secret|passw|token|access_key|credential|api_key", variable, re.I) or has_credentials(
                str(text)
            ):
                raise InputError(
                    f"[cluster] env {variable} would put a credential in the manifest. Name a Secret in `secrets`."
                )
    for item in value.values() if key.holder is dict else value if key.holder else [value]:
        if not key.option.accepts(item):
            raise InputError(f"[cluster] {name} must be {key.option.allowed()}, but got {item!r}.")
        if isinstance(item, str) and not re.fullmatch(key.pattern, item):
            example = f", such as {key.default!r}" if key.default else ""
            raise InputError(f"[cluster] {name} cannot be {item!r}. It must match {key.pattern}{example}.")
