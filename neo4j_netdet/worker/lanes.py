"""Room for work. Reads and writes have a lane each, so that writes that wait for a lock never keep a read out."""

from threading import Condition


class Lane:
    """Up to `size` tasks at once, and a queue of those that wait their turn."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._running: set[str] = set()
        self._queue: list[str] = []
        self._changed = Condition()

    @property
    def running(self) -> set[str]:
        with self._changed:
            return set(self._running)

    @property
    def has_room(self) -> bool:
        return len(self._running) < self.size

    @property
    def queued(self) -> int:
        return len(self._queue)

    def wait_for_room(self, seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self.has_room, seconds)

    def queue(self, task: str) -> None:
        with self._changed:
            self._queue.append(task)

    def wait_for_turn(self, task: str, seconds: float) -> bool:
        """Let a queued task in, if its turn comes in time. Returns whether it did."""
        with self._changed:
            its_turn = self._changed.wait_for(lambda: self.has_room and self._queue[0] == task, seconds)
            if its_turn:
                self.enter(task)
            return its_turn

    def enter(self, task: str) -> None:
        """Let a task in, whether or not there is room."""
        with self._changed:
            self.leave(task)
            self._running.add(task)

    def leave(self, task: str) -> None:
        """Take a task out of the lane, or out of its queue."""
        with self._changed:
            self._running.discard(task)
            if task in self._queue:
                self._queue.remove(task)
            self._changed.notify_all()
