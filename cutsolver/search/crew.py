"""The threads of one solve. Kernels release the GIL, so plain threads run them side by side."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor


class Crew:
    def __init__(self, size: int, must_stop: Callable[[], bool]) -> None:
        self.size = size
        self._must_stop = must_stop
        self._dismissed = False
        self._pool = ThreadPoolExecutor(size - 1) if size > 1 else None

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, *_: object) -> None:
        self._dismissed = True
        if self._pool is not None:
            self._pool.shutdown()

    def must_stop(self) -> bool:
        return self._dismissed or self._must_stop()

    def alone(self) -> "Crew":
        return Crew(1, self.must_stop)

    def run(self, job: Callable[[int], None]) -> None:
        """Call `job` once on each thread, with the thread's number, and wait for all."""
        pool = self._pool
        others = [pool.submit(job, member) for member in range(1, self.size)] if pool else []
        job(0)
        for other in others:
            other.result()
