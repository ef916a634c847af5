"""Calls to IBM's client, with each of its failures as a retry or as one clear line.

The token stays inside the client; text that comes back from it is scrubbed before it is shown.
"""

import logging
import os
import re
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, TypeVar

from qiskit_ibm_runtime import QiskitRuntimeService, exceptions
from qiskit_ibm_runtime.accounts import AccountManager, AccountNotFoundError, InvalidAccountError
from requests import RequestException

from pauli_cli.runtime.errors import LIVE, PauliError, first_line, log

T = TypeVar("T")

ANSWER_SECONDS = 120.0
"""How long one call may take; the client itself would wait for ever."""
PATIENCE_SECONDS = 30.0
"""How long a call is repeated while it fails with a transient error."""


class Rejected(PauliError):
    """The service certainly did not take the request."""


class RateLimited(Rejected):
    """The service turned the request down for coming too soon (HTTP 429)."""


class NoDevice(PauliError):
    """The instance does not list the device that was asked for."""


class JobLost(PauliError):
    """The job will never have a result."""


def saved_account() -> Any:
    """Return the account that the environment gives, or else the saved one."""
    return AccountManager.get()


class Caller:
    """Calls the client with a timeout and retries, and keeps the token out of every message."""

    def __init__(self) -> None:
        logging.getLogger("qiskit_ibm_runtime").setLevel(logging.CRITICAL)
        self._secrets = [os.environ.get("QISKIT_IBM_TOKEN", "")]
        self._signed_in = False

    def sign_in(self, instance: str | None) -> Any:
        """Return the client's service, for an instance's name or CRN, or for the saved default."""
        service = self(lambda: QiskitRuntimeService(instance=instance), retry=False)
        self._secrets.append(service.active_account().get("token", ""))
        self._signed_in = True
        return service

    def __call__(
        self,
        function: Callable[[], T],
        retry: bool = True,
        seconds: float | None = None,
        about: str = "",
    ) -> T:
        """Return what `function` does, or raise a `PauliError`. `about` is the job's id, if any."""
        deadline, pause = None, 1.0
        while True:
            try:
                with warnings.catch_warnings(record=True) as caught:
                    value = _with_timeout(seconds or ANSWER_SECONDS, function)
            except PauliError:
                raise
            except Exception as error:  # the client's exceptions have no common base
                deadline = deadline or time.monotonic() + PATIENCE_SECONDS
                if not (retry and _is_transient(error)) or time.monotonic() + pause > deadline:
                    raise self._explained(error, about) from None
                time.sleep(pause)
                pause *= 2
            else:
                for warning in caught:
                    if warning.category is UserWarning:
                        log.warning(self._scrubbed(warning.message), extra=LIVE)
                return value

    def _scrubbed(self, message: object) -> str:
        text = re.sub(r"(?i)(bearer |apikey[ =])\S+|eyJ[\w.-]+", "***", str(message))
        for secret in filter(None, self._secrets):
            text = text.replace(secret, "***")
        return first_line(Exception(text))

    def _explained(self, error: Exception, job_id: str) -> PauliError:
        """Return one of the client's exceptions as a line with the cause and the way out."""
        status, detail = _http_status(error), self._scrubbed(error)
        match error:
            case AccountNotFoundError():
                return Rejected(
                    "there is no IBM Quantum account; save one with "
                    "QiskitRuntimeService.save_account(), or set QISKIT_IBM_TOKEN and "
                    "QISKIT_IBM_INSTANCE"
                )
            case InvalidAccountError():
                return Rejected(
                    "cannot sign in to IBM Quantum: the token is wrong or the network is down "
                    "(the client does not say which); check both"
                )
            case exceptions.IBMInputValueError() if "No matching instances" in str(error):
                return Rejected(
                    "no instance has the region, tags and plans of your saved IBM account; save "
                    "it with others, or give --instance"
                )
            case exceptions.IBMInputValueError() if "instance" in detail.lower():
                return Rejected(
                    "your IBM account has no access to that instance; check --instance, "
                    "QISKIT_IBM_INSTANCE or the saved account"
                )
            case exceptions.RuntimeJobNotFound():
                return PauliError(
                    f"IBM Quantum does not know job {job_id}; use the account and instance that "
                    "submitted it"
                )
            case exceptions.RuntimeJobMaxTimeoutError():
                return JobLost(f"job {job_id} ran past its time limit; run again with fewer shots")
            case exceptions.RuntimeJobFailureError():
                return JobLost(f"job {job_id} failed ({detail}); run again, or on another device")
            case exceptions.RuntimeInvalidStateError():
                return JobLost(f"job {job_id} was cancelled; run again to submit it anew")
            case _ if status in (401, 403):
                way_out = "renew the token" if status == 401 else "check its access to the instance"
                return Rejected(
                    f"IBM Quantum says the account is not authorized ({status}); {way_out}"
                )
            case _ if status == 429:
                return RateLimited("IBM Quantum says too many requests (429); try again later")
            case _ if status and 400 <= status < 500:
                return Rejected(f"IBM Quantum refused the request ({detail}); check the account")
            case _ if _is_transient(error):
                return PauliError(
                    f"IBM Quantum has a server error or is out of reach ({detail}); try again later"
                )
        if not self._signed_in:  # a saved token is not known yet, so nothing is quoted
            return Rejected(
                f"cannot sign in to IBM Quantum ({type(error).__name__}); check the account"
            )
        return PauliError(f"the IBM client failed ({detail}); try again, or upgrade it")


def _with_timeout(seconds: float, function: Callable[[], T]) -> T:
    """Call the function on a daemon thread, which is abandoned after `seconds`."""
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(function())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future.result(seconds)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__


def _http_status(error: BaseException) -> int | None:
    responses = (getattr(cause, "response", None) for cause in _causes(error))
    return next((each.status_code for each in responses if hasattr(each, "status_code")), None)  # type: ignore[union-attr]


def _is_transient(error: BaseException) -> bool:
    status = _http_status(error)
    if status:
        return status == 429 or status >= 500
    return any(isinstance(cause, RequestException | TimeoutError) for cause in _causes(error))
