"""`submit`: create a job's objects through the Kubernetes API, and perhaps follow it to its end."""

import json
import logging
import time
from collections.abc import Callable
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
MAX_RESTARTS = 5
MAX_FAILED_POLLS = 30
DASK_GROUP_AND_VERSION = ("kubernetes.dask.org", "v1")
# A container that waits for one of these reasons will never start.
FATAL_WAITING_REASONS = ("ImagePullBackOff", "InvalidImageName", "CreateContainerConfigError", "ErrImageNeverPull")
CURE_BY_STATUS = {
    401: "Log in again, as for kubectl.",
    403: "Ask for the right to manage DaskJobs, DaskClusters and NetworkPolicies, and to read pods and their logs.",
    404: "Check the namespace, and that the Dask operator is installed.",
    409: "Remove the earlier job with `kubectl delete daskjob,daskcluster`, or give [cluster] another name.",
}


def submit(job: Job, follow: Callable[[str], None] | None) -> dict[str, Any]:
    """Create the job on Kubernetes, and return its `name` and `namespace`.

    With `follow`, also pass it each line of the driver's log until the job ends, remove the job, and return its exit
    status as `status`.
    """
    policy, dask_cluster, dask_job = manifests(job)
    client = _JobClient(dask_job["metadata"])
    client.wait_for_earlier_pods()
    client.create(policy, dask_cluster, dask_job)
    report = {"name": client.name, "namespace": client.namespace}
    if follow is None:
        return report
    log.info("Submitted %s. Ctrl-C stops following it, and leaves it running.", client.name)
    status = client.follow(follow, job.deployment.values["wait"])
    client.delete()
    return report | {"status": status}


class _JobClient:
    """The requests to the Kubernetes API that create, follow and delete one job."""

    def __init__(self, metadata: dict[str, Any]) -> None:
        kubernetes = import_extra("kubernetes", "kubernetes")
        try:
            _, current = kubernetes.config.list_kube_config_contexts()
            context = current["context"]
            api = kubernetes.config.new_client_from_config()
        except Exception as error:
            raise InputError(
                f"no Kubernetes configuration can be loaded ({type(error).__name__}). Set KUBECONFIG, as for kubectl."
            ) from None
        self.name = metadata["name"]
        self.namespace = metadata.get("namespace") or context.get("namespace") or "default"
        self.uid = ""  # the DaskJob's, once it is created
        self.kubernetes = kubernetes
        self.custom_objects = kubernetes.client.CustomObjectsApi(api)
        self.pods = kubernetes.client.CoreV1Api(api)
        self.policies = kubernetes.client.NetworkingV1Api(api)

    def _call(
        self, method: Callable[..., Any], *arguments: Any, ignore_status: int = 0, **options: Any
    ) -> bytes | None:
        """Make a request, and return the body of the answer, or None if its HTTP status is `ignore_status`."""
        from urllib3.exceptions import HTTPError

        try:
            return method(*arguments, _preload_content=False, _request_timeout=REQUEST_SECONDS, **options).data
        except self.kubernetes.client.ApiException as error:
            if ignore_status and error.status == ignore_status:
                return None
            raise self._error_for_status(error.status, error.body or error.reason) from None
        except HTTPError as error:
            raise JobError(
                f"the Kubernetes API does not answer ({type(error).__name__}). Check `kubectl version`."
            ) from None

    def _error_for_status(self, status: int, body: Any) -> Exception:
        """The error for a refused request: a JobError if the fault may pass, or else an InputError with a cure."""
        try:
            cause = json.loads(body)["message"]
        except (ValueError, KeyError, TypeError):
            cause = str(body)[:200]
        message = f"{self.namespace}/{self.name}: Kubernetes answered {status}: {cause}."
        may_pass = status == 429 or not 400 <= status < 500
        if may_pass:
            return JobError(f"{message} Try again later.")
        cure = CURE_BY_STATUS.get(status, "Check [cluster], and see the manifests with --dry-run.")
        return InputError(f"{message} {cure}")

    def wait_for_earlier_pods(self) -> None:
        """Wait until the pods of an earlier, deleted job of this name are gone.

        The operator makes nothing whose name is still taken, which would leave a cluster with no driver.
        """
        if not self._pods_remain():
            return
        get = self.custom_objects.get_namespaced_custom_object
        job = self._call_dask_resource(get, "daskjobs", self.name, ignore_status=404)
        if job is not None and "deletionTimestamp" not in json.loads(job)["metadata"]:
            raise InputError(f"{self.namespace}/{self.name}: a job of this name exists. {CURE_BY_STATUS[409]}")
        log.info("Waiting for the pods of an earlier %s to end.", self.name)
        deadline = time.monotonic() + ENDING_SECONDS
        while self._pods_remain():
            if time.monotonic() > deadline:
                raise InputError(
                    f"{self.namespace}/{self.name}: the pods of an earlier job remain. {CURE_BY_STATUS[409]}"
                )
            time.sleep(POLL_SECONDS)

    def _pods_remain(self) -> bool:
        label = f"dask.org/cluster-name={self.name}"
        body = self._call(self.pods.list_namespaced_pod, self.namespace, label_selector=label, limit=1)
        return bool(json.loads(body or "{}").get("items"))

    def _call_dask_resource(
        self, method: Callable[..., Any], plural: str, *arguments: Any, ignore_status: int = 0
    ) -> bytes | None:
        return self._call(
            method, *DASK_GROUP_AND_VERSION, self.namespace, plural, *arguments, ignore_status=ignore_status
        )

    def create(self, policy: dict[str, Any], dask_cluster: dict[str, Any], dask_job: dict[str, Any]) -> None:
        """Create the three objects, and make the job own the others. If one is refused, remove those made before."""
        create = self.custom_objects.create_namespaced_custom_object
        delete = self.custom_objects.delete_namespaced_custom_object
        patch = self.custom_objects.patch_namespaced_custom_object
        undo_steps: list[Callable[[], object]] = []
        # The policy goes first, so that the scheduler is never open. One left by an earlier job is taken over.
        created = self._call(self.policies.create_namespaced_network_policy, self.namespace, policy, ignore_status=409)
        if created is not None:
            delete_policy = self.policies.delete_namespaced_network_policy
            undo_steps.append(partial(self._call, delete_policy, self.name, self.namespace, ignore_status=404))
        try:
            self._call_dask_resource(create, "daskclusters", dask_cluster)
            undo_steps.append(partial(self._call_dask_resource, delete, "daskclusters", self.name, ignore_status=404))
            body = self._call_dask_resource(create, "daskjobs", dask_job)
            self.uid = json.loads(body or "")["metadata"]["uid"]
        except InputError:
            for undo in reversed(undo_steps):
                undo()
            raise
        owner = {"apiVersion": dask_job["apiVersion"], "kind": dask_job["kind"], "name": self.name, "uid": self.uid}
        ownership = {"ownerReferences": [owner]}
        self._call_dask_resource(patch, "daskclusters", self.name, {"metadata": ownership})
        policy["metadata"] |= ownership
        self._call(self.policies.replace_namespaced_network_policy, self.name, self.namespace, policy)

    def delete(self) -> None:
        """Delete the DaskJob. The cluster and the policy go with it, since it owns them."""
        delete = self.custom_objects.delete_namespaced_custom_object
        self._call_dask_resource(delete, "daskjobs", self.name, ignore_status=404)

    def _driver_pod(self) -> dict[str, Any] | None:
        """This job's driver pod, if it exists. One of the same name that an earlier job has left does not count."""
        body = self._call(self.pods.read_namespaced_pod, f"{self.name}-runner", self.namespace, ignore_status=404)
        if body is None:
            return None
        pod = json.loads(body or "{}")
        owner_uids = [owner["uid"] for owner in pod.get("metadata", {}).get("ownerReferences", [])]
        if owner_uids and self.uid not in owner_uids:
            return None
        return pod

    def follow(self, show: Callable[[str], None], wait: float) -> int:
        """Pass each line of the driver's log to `show` until the job ends, and return its exit status.

        The driver has `wait` seconds to start. The log is polled, since a streamed one breaks on the idle time-outs of
        proxies during a long job.
        """
        deadline = time.monotonic() + wait
        pod_was_seen = False
        failed_polls = 0
        shown_logs: dict[int, str] = {}
        while True:
            try:
                pod = self._driver_pod()
                if pod is None and pod_was_seen:
                    log.error("The driver's pod was removed. Submit the job again; finished work is kept.")
                    return 1
                pod_was_seen = pod is not None
                status = (pod or {}).get("status", {})
                container = (status.get("containerStatuses") or [{}])[0]
                if status.get("phase", "Pending") == "Pending":
                    self._check_starting(status, container, deadline)
                else:
                    self._show_new_lines(show, shown_logs, container.get("restartCount", 0))
                    exit_status = _exit_status(status, container)
                    if exit_status is not None:
                        return exit_status
                failed_polls = 0
            except JobError:
                failed_polls += 1
                if failed_polls >= MAX_FAILED_POLLS:
                    raise
            time.sleep(POLL_SECONDS)

    def _check_starting(self, status: dict[str, Any], container: dict[str, Any], deadline: float) -> None:
        """Delete the job and raise InputError if its pending driver cannot start, or has not by the deadline."""
        waiting = container.get("state", {}).get("waiting", {})
        if waiting.get("reason") in FATAL_WAITING_REASONS or time.monotonic() > deadline:
            causes = [waiting.get("message"), waiting.get("reason")]
            causes += [condition.get("message") for condition in status.get("conditions", [])]
            cause = next(filter(None, causes), "no pod has started")
            self.delete()
            raise InputError(
                f"{self.name}: could not start ({cause}), and was removed. Check that the Dask operator runs, and "
                "the image, secrets, resources and wait in [cluster]."
            )

    def _show_new_lines(self, show: Callable[[str], None], shown_logs: dict[int, str], n_restarts: int) -> None:
        """Show the log's complete lines that are new. `shown_logs` has the text shown so far, by count of restarts."""
        read_log = self.pods.read_namespaced_pod_log
        body = self._call(read_log, f"{self.name}-runner", self.namespace, ignore_status=400) or b""
        complete_lines = body[: body.rfind(b"\n") + 1].decode(errors="replace")
        if complete_lines:
            for line in complete_lines.removeprefix(shown_logs.get(n_restarts, "")).splitlines():
                show(line)
            shown_logs[n_restarts] = complete_lines


def _exit_status(status: dict[str, Any], container: dict[str, Any]) -> int | None:
    """The job's exit status, from the statuses of the driver's pod and container. None if the job goes on."""
    ended = container.get("state", {}).get("terminated") or container.get("lastState", {}).get("terminated") or {}
    if status["phase"] == "Succeeded":
        return 0
    # A fault in the input would come again on every restart.
    if ended.get("exitCode") == 2:
        return 2
    if status["phase"] == "Failed" or container.get("restartCount", 0) >= MAX_RESTARTS:
        log.error("The job failed: %s.", status.get("reason") or ended.get("reason") or "no reason is given")
        return 1
    return None
