"""The Kubernetes objects for a job: a DaskJob and its DaskCluster for the Dask operator, and a NetworkPolicy."""

import json
import os
import posixpath
import re
from typing import Any

from graphon_dask.api.jobfile import JOB_VARIABLE, Job
from graphon_dask.errors import InputError
from graphon_dask.options.commands import COMMANDS
from graphon_dask.options.declaration import explicit_options
from graphon_dask.options.paths import is_url

USER = 10001
# Several times the driver's pause between signs of life.
LEAST_IDLE_SECONDS = 600
PORTS = {"tcp-comm": 8786, "http-dashboard": 8787}


def manifests(job: Job) -> list[dict[str, Any]]:
    if job.place.kind != "kubernetes":
        raise InputError(f'{job.path}: submit needs a [cluster] table with type = "kubernetes". Otherwise use `run`.')
    values = job.place.values
    stem = re.sub(r"[^a-z0-9]+", "-", os.path.splitext(os.path.basename(job.path))[0].lower())
    name = values["name"] or f"graphon-{stem}"[:53].rstrip("-")
    metadata: dict[str, Any] = {"name": name, "labels": {"app.kubernetes.io/managed-by": "graphon-dask"}}
    metadata |= {"namespace": values["namespace"]} if values["namespace"] else {}
    service = {
        "type": "ClusterIP",
        "selector": {"dask.org/cluster-name": name, "dask.org/component": "scheduler"},
        "ports": [
            {"name": port, "protocol": "TCP", "port": number, "targetPort": port} for port, number in PORTS.items()
        ],
    }
    cluster = {
        "worker": {"replicas": values["workers"], "spec": _worker(values)},
        "scheduler": {"spec": _scheduler(values), "service": service},
        # The operator cleans up when the driver ends, but not when its pod is deleted. The driver may be slow to start.
        "idleTimeout": max(round(values["wait"]), LEAST_IDLE_SECONDS),
    }
    spec = {"job": {"spec": _driver(job)}, "cluster": {"spec": cluster}}
    dask_job = {"apiVersion": "kubernetes.dask.org/v1", "kind": "DaskJob", "metadata": metadata, "spec": spec}
    # The operator drops idleTimeout from a cluster that it makes for a job, but uses one that it finds by that name.
    labelled = metadata | {"labels": metadata["labels"] | {"dask.org/cluster-name": name}}
    dask_cluster = dask_job | {"kind": "DaskCluster", "metadata": labelled, "spec": cluster}
    # A copy through JSON shares no part, which YAML would print as an alias.
    return json.loads(json.dumps([_network_policy(name, metadata, values), dask_cluster, dask_job]))


def _network_policy(name: str, metadata: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """Whoever reaches the scheduler can run code on it, so only the job's own pods and the operator may."""
    own = {"matchLabels": {"dask.org/cluster-name": name}}
    operator = {"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": values["operator_namespace"]}}}
    ports = [{"protocol": "TCP", "port": number} for number in PORTS.values()]
    rules = [{"from": [{"podSelector": own}]}, {"from": [operator], "ports": ports}]
    spec = {"podSelector": own, "policyTypes": ["Ingress"], "ingress": rules}
    return {"apiVersion": "networking.k8s.io/v1", "kind": "NetworkPolicy", "metadata": metadata, "spec": spec}


def _scheduler(values: dict[str, Any]) -> dict[str, Any]:
    pod = _pod(values, "scheduler", ["dask", "scheduler"], 1, values["driver_memory"], has_data=False)
    pod["containers"][0] |= {
        "ports": [{"name": port, "containerPort": number, "protocol": "TCP"} for port, number in PORTS.items()],
        "readinessProbe": {"httpGet": {"port": "http-dashboard", "path": "/health"}, "periodSeconds": 5},
    }
    return pod


def _worker(values: dict[str, Any]) -> dict[str, Any]:
    command = ["dask", "cuda", "worker"] if values["gpu"] else ["dask", "worker"]
    # The operator retires a worker by this name, so there is one process a pod.
    command += ["$(DASK_SCHEDULER_ADDRESS)", "--name", "$(DASK_WORKER_NAME)", "--nthreads", str(values["cores"])]
    command += ["--memory-limit", values["memory"] + "B", "--no-dashboard"]
    pod = _pod(values, "worker", command, values["cores"], values["memory"], has_data=True)
    if values["gpu"]:
        pod["containers"][0]["resources"]["limits"]["nvidia.com/gpu"] = "1"
        pod["tolerations"] = [{"key": "nvidia.com/gpu", "operator": "Exists", "effect": "NoSchedule"}]
    return pod | ({"nodeSelector": values["node_selector"]} if values["node_selector"] else {})


def _driver(job: Job) -> dict[str, Any]:
    values = job.place.values
    command = ["graphon-dask", "run", f"env://{JOB_VARIABLE}"]
    pod = _pod(values, "driver", command, 1, values["driver_memory"], has_data=True)
    pod["containers"][0]["env"].append({"name": JOB_VARIABLE, "value": _job_text(job)})
    # The operator removes the cluster only when this pod ends, so it must end.
    policy = "OnFailure" if values["retry"] else "Never"
    return pod | {"restartPolicy": policy, "activeDeadlineSeconds": round(3600 * values["hours"])}


def _pod(
    values: dict[str, Any], name: str, command: list[str], cores: int, memory: str, has_data: bool
) -> dict[str, Any]:
    environment = {"HOME": "/tmp", "NUMBA_CACHE_DIR": "/tmp/numba"} | (values["env"] if has_data else {})
    container: dict[str, Any] = {
        "name": name,
        "image": values["image"],
        "command": command,
        # Kubernetes expands $(NAME) in a value, and $$ is its escape.
        "env": [{"name": key, "value": value.replace("$", "$$")} for key, value in environment.items()],
        "resources": {"requests": {"cpu": str(cores), "memory": memory}, "limits": {"memory": memory}},
        "securityContext": {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        },
        "volumeMounts": [{"name": "scratch", "mountPath": "/tmp"}],
    }
    user = {"runAsNonRoot": True, "runAsUser": USER, "runAsGroup": USER, "fsGroup": USER}
    pod: dict[str, Any] = {
        "containers": [container],
        "securityContext": user
        | {"fsGroupChangePolicy": "OnRootMismatch", "seccompProfile": {"type": "RuntimeDefault"}},
        "automountServiceAccountToken": False,
        "volumes": [{"name": "scratch", "emptyDir": {}}],
    }
    if values["pull_secrets"]:
        pod["imagePullSecrets"] = [{"name": secret} for secret in values["pull_secrets"]]
    if has_data and values["secrets"]:
        container["envFrom"] = [{"secretRef": {"name": secret}} for secret in values["secrets"]]
    if has_data and values["service_account"]:
        pod["serviceAccountName"] = values["service_account"]
    if has_data and values["volume"]:
        container["volumeMounts"].append({"name": "data", "mountPath": values["mount"]})
        pod["volumes"].append({"name": "data", "persistentVolumeClaim": {"claimName": values["volume"]}})
    return pod


def _job_text(job: Job) -> str:
    """The steps as TOML, with their paths as the pods see them."""
    lines = []
    for command, options in job.steps:
        lines += ["[[steps]]", f"command = {_toml(command)}"]
        for name, value in explicit_options(options).items():
            option = COMMANDS[command].options.get(name)
            if option is not None and name != "scheduler" and value != option.default:
                if option.is_path and value not in option.words:
                    for path in value if isinstance(value, tuple) else [value]:
                        _check_reachable(job, path)
                lines.append(f"{name} = {_toml(value)}")
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    """JSON's literals are TOML's. A dollar sign is spelt as a code, so that Kubernetes leaves it alone."""
    return json.dumps(value, ensure_ascii=False).replace("$", "\\u0024").replace("\x7f", "\\u007f")


def _check_reachable(job: Job, path: str) -> None:
    values = job.place.values
    on_volume = values["volume"] and (posixpath.normpath(path) + "/").startswith(values["mount"] + "/")
    if not on_volume and (not is_url(path) or path.startswith(("file://", "memory://"))):
        raise InputError(
            f"{job.path}: the pods cannot see {path}. Use a URL such as s3://, or give [cluster] a `volume` "
            f"and a path on it, below {values['mount']}."
        )
