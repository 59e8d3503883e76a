"""`submit`: create a job's objects through the Kubernetes API, and perhaps follow it to its end."""

import json
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from graphon_dask.api.jobfile import Job
from graphon_dask.api.jobfile import read_job as read_job
from graphon_dask.errors import InputError, JobError, import_extra
from graphon_dask.kubernetes.manifests import manifests

log = logging.getLogger("graphon_dask")

POLL_SECONDS = 2.0
REQUEST_SECONDS = 30
# Pods get 30 s to end, and the garbage collector takes a moment for each owner above them.
ENDING_SECONDS = 180
MOST_RESTARTS = 5
MOST_FAILED_POLLS = 30
DASK_JOBS = ("kubernetes.dask.org", "v1")
STUCK = ("ImagePullBackOff", "InvalidImageName", "CreateContainerConfigError", "ErrImageNeverPull")
CURES = {
    401: "Log in again, as for kubectl.",
    403: "Ask for the right to manage DaskJobs, DaskClusters and NetworkPolicies, and to read pods and their logs.",
    404: "Check the namespace, and that the Dask operator is installed.",
    409: "Remove the earlier job with `kubectl delete daskjob,daskcluster`, or give [cluster] another name.",
}


def submit(job: Job, follow: Callable[[str], None] | None) -> dict[str, Any]:
    """With `follow`, pass it each line of the driver's log, and return the job's exit status as `status`."""
    policy, dask_cluster, dask_job = manifests(job)
    cluster = _Cluster(dask_job["metadata"])
    cluster.wait_for_earlier_pods()
    cluster.create(policy, dask_cluster, dask_job)
    report = {"name": cluster.name, "namespace": cluster.namespace}
    if follow is None:
        return report
    log.info("Submitted %s. Ctrl-C stops following it, and leaves it running.", cluster.name)
    status = cluster.follow(follow, job.place.values["wait"])
    cluster.delete()
    return report | {"status": status}


class _Cluster:
    def __init__(self, metadata: dict[str, Any]) -> None:
        self.kubernetes = kubernetes = import_extra("kubernetes", "kubernetes")
        try:
            context = kubernetes.config.list_kube_config_contexts()[1]["context"]
            api = kubernetes.config.new_client_from_config()
        except Exception as error:
            raise InputError(
                f"no Kubernetes configuration can be loaded ({type(error).__name__}). Set KUBECONFIG, as for kubectl."
            ) from None
        self.name, self.namespace = metadata["name"], metadata.get("namespace") or context.get("namespace") or "default"
        self.jobs, self.pods = kubernetes.client.CustomObjectsApi(api), kubernetes.client.CoreV1Api(api)
        self.uid = ""
        self.policies = kubernetes.client.NetworkingV1Api(api)

    def call(self, method: Callable[..., Any], *arguments: Any, absent: int = 0, **options: Any) -> bytes | None:
        """The body of the answer, or None if its status is `absent`."""
        from urllib3.exceptions import HTTPError

        try:
            return method(*arguments, _preload_content=False, _request_timeout=REQUEST_SECONDS, **options).data
        except self.kubernetes.client.ApiException as error:
            if absent and error.status == absent:
                return None
            raise self._refusal(error.status, error.body or error.reason) from None
        except HTTPError as error:
            raise JobError(
                f"the Kubernetes API does not answer ({type(error).__name__}). Check `kubectl version`."
            ) from None

    def _refusal(self, status: int, body: Any) -> Exception:
        try:
            cause = json.loads(body)["message"]
        except (ValueError, KeyError, TypeError):
            cause = str(body)[:200]
        place = f"{self.namespace}/{self.name}: Kubernetes answered {status}: {cause}."
        if status == 429 or not 400 <= status < 500:
            return JobError(f"{place} Try again later.")
        return InputError(f"{place} {CURES.get(status, 'Check [cluster], and see the manifests with --dry-run.')}")

    def wait_for_earlier_pods(self) -> None:
        """The operator makes nothing whose name is still taken, which would leave a cluster with no driver."""
        if not self._pods_remain():
            return
        job = self._custom(self.jobs.get_namespaced_custom_object, "daskjobs", self.name, absent=404)
        if job is not None and "deletionTimestamp" not in json.loads(job)["metadata"]:
            raise InputError(f"{self.namespace}/{self.name}: a job of this name exists. {CURES[409]}")
        log.info("Waiting for the pods of an earlier %s to end.", self.name)
        deadline = time.monotonic() + ENDING_SECONDS
        while self._pods_remain():
            if time.monotonic() > deadline:
                raise InputError(f"{self.namespace}/{self.name}: the pods of an earlier job remain. {CURES[409]}")
            time.sleep(POLL_SECONDS)

    def _pods_remain(self) -> bool:
        label = f"dask.org/cluster-name={self.name}"
        found = self.call(self.pods.list_namespaced_pod, self.namespace, label_selector=label, limit=1)
        return bool(json.loads(found or "{}").get("items"))

    def _custom(self, method: Callable[..., Any], plural: str, *arguments: Any, absent: int = 0) -> bytes | None:
        return self.call(method, *DASK_JOBS, self.namespace, plural, *arguments, absent=absent)

    def create(self, policy: dict[str, Any], dask_cluster: dict[str, Any], dask_job: dict[str, Any]) -> None:
        create, delete = self.jobs.create_namespaced_custom_object, self.jobs.delete_namespaced_custom_object
        undo: list[Callable[[], object]] = []
        # The policy goes first, so that the scheduler is never open. One left by an earlier job is taken over.
        if self.call(self.policies.create_namespaced_network_policy, self.namespace, policy, absent=409) is not None:
            remove = self.policies.delete_namespaced_network_policy
            undo.append(partial(self.call, remove, self.name, self.namespace, absent=404))
        try:
            self._custom(create, "daskclusters", dask_cluster)
            undo.append(partial(self._custom, delete, "daskclusters", self.name, absent=404))
            self.uid = json.loads(self._custom(create, "daskjobs", dask_job) or "")["metadata"]["uid"]
        except InputError:
            for step in reversed(undo):
                step()
            raise
        owner = {key: dask_job[key] for key in ("apiVersion", "kind")} | {"name": self.name, "uid": self.uid}
        owned = {"ownerReferences": [owner]}
        self._custom(self.jobs.patch_namespaced_custom_object, "daskclusters", self.name, {"metadata": owned})
        policy["metadata"] |= owned
        self.call(self.policies.replace_namespaced_network_policy, self.name, self.namespace, policy)

    def delete(self) -> None:
        """The cluster and the policy go with the job that owns them."""
        self._custom(self.jobs.delete_namespaced_custom_object, "daskjobs", self.name, absent=404)

    def _driver_pod(self) -> dict[str, Any] | None:
        """This job's, and never one of the same name that an earlier job has left."""
        found = self.call(self.pods.read_namespaced_pod, f"{self.name}-runner", self.namespace, absent=404)
        pod = json.loads(found or "{}")
        owners = [owner["uid"] for owner in pod.get("metadata", {}).get("ownerReferences", [])]
        return None if found is None or (owners and self.uid not in owners) else pod

    def follow(self, show: Callable[[str], None], wait: float) -> int:
        """Polls, since a streamed log breaks on the idle time-outs of proxies during a long job."""
        deadline, failures, seen = time.monotonic() + wait, [0], False
        shown: dict[int, str] = {}
        while True:
            with _tolerated(failures):
                found = self._driver_pod()
                if found is None and seen:
                    log.error("The driver's pod was removed. Submit the job again; finished work is kept.")
                    return 1
                seen, status = found is not None, (found or {}).get("status", {})
                driver = (status.get("containerStatuses") or [{}])[0]
                if status.get("phase", "Pending") == "Pending":
                    self._check_starting(status, driver, deadline)
                else:
                    self._show_new_lines(show, shown, driver.get("restartCount", 0))
                    if (code := _exit_status(status, driver)) is not None:
                        return code
            time.sleep(POLL_SECONDS)

    def _check_starting(self, status: dict[str, Any], driver: dict[str, Any], deadline: float) -> None:
        waiting = driver.get("state", {}).get("waiting", {})
        if waiting.get("reason") in STUCK or time.monotonic() > deadline:
            conditions = [condition.get("message") for condition in status.get("conditions", [])]
            cause = next(
                filter(None, [waiting.get("message"), waiting.get("reason"), *conditions]), "no pod has started"
            )
            self.delete()
            raise InputError(
                f"{self.name}: could not start ({cause}), and was removed. Check that the Dask operator runs, and "
                "the image, secrets, resources and wait in [cluster]."
            )

    def _show_new_lines(self, show: Callable[[str], None], shown: dict[int, str], run: int) -> None:
        text = self.call(self.pods.read_namespaced_pod_log, f"{self.name}-runner", self.namespace, absent=400) or b""
        whole = text[: text.rfind(b"\n") + 1].decode(errors="replace")
        if whole:
            for line in whole.removeprefix(shown.get(run, "")).splitlines():
                show(line)
            shown[run] = whole


def _exit_status(status: dict[str, Any], driver: dict[str, Any]) -> int | None:
    ended = driver.get("state", {}).get("terminated") or driver.get("lastState", {}).get("terminated") or {}
    if status["phase"] == "Succeeded":
        return 0
    # A fault in the input would come again on every restart.
    if ended.get("exitCode") == 2:
        return 2
    if status["phase"] == "Failed" or driver.get("restartCount", 0) >= MOST_RESTARTS:
        log.error("The job failed: %s.", status.get("reason") or ended.get("reason") or "no reason is given")
        return 1
    return None


@contextmanager
def _tolerated(failures: list[int]) -> Iterator[None]:
    """Lets a poll fail, unless many in a row have."""
    try:
        yield
        failures[0] = 0
    except JobError:
        failures[0] += 1
        if failures[0] >= MOST_FAILED_POLLS:
            raise
