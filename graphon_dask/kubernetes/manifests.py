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

# The unprivileged user and group that every pod runs as.
USER_ID = 10001
# The longest name that the Dask operator accepts.
MAX_NAME_LENGTH = 53
# Several times the pause between the tasks with which the driver keeps its cluster from looking idle.
MIN_IDLE_SECONDS = 600
PORTS = {"tcp-comm": 8786, "http-dashboard": 8787}


def manifests(job: Job) -> list[dict[str, Any]]:
    """The job's NetworkPolicy, DaskCluster and DaskJob, in the order in which they are to be created."""
    if job.deployment.kind != "kubernetes":
        raise InputError(f'{job.path}: submit needs a [cluster] table with type = "kubernetes". Otherwise use `run`.')
    values = job.deployment.values
    name = values["name"] or _default_name(job.path)
    metadata: dict[str, Any] = {"name": name, "labels": {"app.kubernetes.io/managed-by": "graphon-dask"}}
    if values["namespace"]:
        metadata["namespace"] = values["namespace"]
    service = {
        "type": "ClusterIP",
        "selector": {"dask.org/cluster-name": name, "dask.org/component": "scheduler"},
        "ports": [
            {"name": port, "protocol": "TCP", "port": number, "targetPort": port} for port, number in PORTS.items()
        ],
    }
    cluster = {
        "worker": {"replicas": values["workers"], "spec": _worker_pod(values)},
        "scheduler": {"spec": _scheduler_pod(values), "service": service},
        # The operator cleans up when the driver ends, but not when its pod is deleted. The driver may be slow to start.
        "idleTimeout": max(round(values["wait"]), MIN_IDLE_SECONDS),
    }
    spec = {"job": {"spec": _driver_pod(job)}, "cluster": {"spec": cluster}}
    dask_job = {"apiVersion": "kubernetes.dask.org/v1", "kind": "DaskJob", "metadata": metadata, "spec": spec}
    # The operator drops idleTimeout from a cluster that it makes for a job, but uses one that it finds by that name.
    cluster_metadata = metadata | {"labels": metadata["labels"] | {"dask.org/cluster-name": name}}
    dask_cluster = dask_job | {"kind": "DaskCluster", "metadata": cluster_metadata, "spec": cluster}
    # A copy through JSON shares no part, which YAML would print as an alias.
    return json.loads(json.dumps([_network_policy(name, metadata, values), dask_cluster, dask_job]))


def _default_name(path: str) -> str:
    """A valid Kubernetes name, made from the job file's name."""
    stem = os.path.splitext(os.path.basename(path))[0]
    stem = re.sub(r"[^a-z0-9]+", "-", stem.lower())
    return f"graphon-{stem}"[:MAX_NAME_LENGTH].rstrip("-")


def _network_policy(name: str, metadata: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """A policy that admits only the job's pods and the operator, since whoever reaches a scheduler can run code."""
    job_pods = {"matchLabels": {"dask.org/cluster-name": name}}
    operator = {"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": values["operator_namespace"]}}}
    ports = [{"protocol": "TCP", "port": number} for number in PORTS.values()]
    ingress_rules = [{"from": [{"podSelector": job_pods}]}, {"from": [operator], "ports": ports}]
    spec = {"podSelector": job_pods, "policyTypes": ["Ingress"], "ingress": ingress_rules}
    return {"apiVersion": "networking.k8s.io/v1", "kind": "NetworkPolicy", "metadata": metadata, "spec": spec}


def _scheduler_pod(values: dict[str, Any]) -> dict[str, Any]:
    pod = _pod(values, "scheduler", ["dask", "scheduler"], 1, values["driver_memory"], has_data=False)
    pod["containers"][0] |= {
        "ports": [{"name": port, "containerPort": number, "protocol": "TCP"} for port, number in PORTS.items()],
        "readinessProbe": {"httpGet": {"port": "http-dashboard", "path": "/health"}, "periodSeconds": 5},
    }
    return pod


def _worker_pod(values: dict[str, Any]) -> dict[str, Any]:
    command = ["dask", "cuda", "worker"] if values["gpu"] else ["dask", "worker"]
    # The operator retires a worker by this name, so there is one process a pod.
    command += ["$(DASK_SCHEDULER_ADDRESS)", "--name", "$(DASK_WORKER_NAME)", "--nthreads", str(values["cores"])]
    command += ["--memory-limit", values["memory"] + "B", "--no-dashboard"]
    pod = _pod(values, "worker", command, values["cores"], values["memory"], has_data=True)
    if values["gpu"]:
        pod["containers"][0]["resources"]["limits"]["nvidia.com/gpu"] = "1"
        pod["tolerations"] = [{"key": "nvidia.com/gpu", "operator": "Exists", "effect": "NoSchedule"}]
    if values["node_selector"]:
        pod["nodeSelector"] = values["node_selector"]
    return pod


def _driver_pod(job: Job) -> dict[str, Any]:
    values = job.deployment.values
    command = ["graphon-dask", "run", f"env://{JOB_VARIABLE}"]
    pod = _pod(values, "driver", command, 1, values["driver_memory"], has_data=True)
    pod["containers"][0]["env"].append({"name": JOB_VARIABLE, "value": _job_text(job)})
    # The operator removes the cluster only when this pod ends, so it must end.
    policy = "OnFailure" if values["retry"] else "Never"
    return pod | {"restartPolicy": policy, "activeDeadlineSeconds": round(3600 * values["hours"])}


def _pod(
    values: dict[str, Any], name: str, command: list[str], cores: int, memory: str, has_data: bool
) -> dict[str, Any]:
    """The spec of an unprivileged pod with one container.

    `values` is the [cluster] table. Only a pod that `has_data` gets its env, secrets, service account and volume.
    """
    environment = {"HOME": "/tmp", "NUMBA_CACHE_DIR": "/tmp/numba"}
    if has_data:
        environment |= values["env"]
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
    pod: dict[str, Any] = {
        "containers": [container],
        "securityContext": {
            "runAsNonRoot": True,
            "runAsUser": USER_ID,
            "runAsGroup": USER_ID,
            "fsGroup": USER_ID,
            "fsGroupChangePolicy": "OnRootMismatch",
            "seccompProfile": {"type": "RuntimeDefault"},
        },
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
        lines += ["[[steps]]", f"command = {_toml_value(command)}"]
        for name, value in explicit_options(options).items():
            option = COMMANDS[command].options.get(name)
            if option is None or name == "scheduler" or value == option.default:
                continue
            if option.is_path and value not in option.words:
                paths = value if isinstance(value, tuple) else [value]
                for path in paths:
                    _check_reachable(job, path)
            lines.append(f"{name} = {_toml_value(value)}")
    return "\n".join(lines) + "\n"


def _toml_value(value: Any) -> str:
    """A value as a TOML literal, which is JSON's but for two characters that are spelt as codes.

    Kubernetes would expand a dollar sign, and TOML forbids a bare DEL.
    """
    return json.dumps(value, ensure_ascii=False).replace("$", "\\u0024").replace("\x7f", "\\u007f")


def _check_reachable(job: Job, path: str) -> None:
    """Refuse a path that is neither on the pods' volume nor a remote URL."""
    values = job.deployment.values
    on_volume = values["volume"] and (posixpath.normpath(path) + "/").startswith(values["mount"] + "/")
    is_remote = is_url(path) and not path.startswith(("file://", "memory://"))
    if not on_volume and not is_remote:
        raise InputError(
            f"{job.path}: the pods cannot see {path}. Use a URL such as s3://, or give [cluster] a `volume` "
            f"and a path on it, below {values['mount']}."
        )
