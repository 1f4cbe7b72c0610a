"""The threads of one solve. Kernels release the GIL, so plain threads run them side by side."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor


class ThreadPool:
    def __init__(self, size: int, must_stop: Callable[[], bool]) -> None:
        self.size = size
        self._must_stop = must_stop
        self._dismissed = False
        self._executor = ThreadPoolExecutor(size - 1) if size > 1 else None

    def __enter__(self) -> "ThreadPool":
        return self

    def __exit__(self, *_: object) -> None:
        self._dismissed = True
        if self._executor is not None:
            self._executor.shutdown()

    def must_stop(self) -> bool:
        return self._dismissed or self._must_stop()

    def alone(self) -> "ThreadPool":
        return ThreadPool(1, self.must_stop)

    def run(self, job: Callable[[int], None]) -> None:
        """Call `job` once on each thread, with the thread's number, and wait for all."""
        executor = self._executor
        others = [executor.submit(job, k) for k in range(1, self.size)] if executor else []
        job(0)
        for other in others:
            other.result()
