"""What went wrong for which members of a batch, said once for them all."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from varboot._core.base import IncompleteWarning, Integers, warn
from varboot._core.base.caution import Note, noted
from varboot._core.display.text import label

_LISTED = 3


class Report:
    """Errors by member, and warnings by the line that gave them. Threads may share one."""

    def __init__(self) -> None:
        self.errors: dict[int, ValueError] = {}
        self._notes: list[tuple[Integers, Note]] = []  # each with the members that it is about

    def attempt(self, task: Callable[[Integers], object], members: Integers) -> None:
        """Runs `task(members)`. If that fails, it runs on each half, down to those at fault."""
        try:
            with noted() as notes:
                task(members)
        except ValueError as error:
            if len(members) == 1:
                self.errors[int(members[0])] = error.with_traceback(None)
        else:
            for note in notes:
                about = members if note.member is None else members[[note.member]]
                self._notes.append((about, note))
            return
        for half in np.array_split(members, 2) if len(members) > 1 else ():
            self.attempt(task, half)

    def add(self, other: "Report", members: Integers) -> None:
        """Takes in the report on a part, which numbers these members from 0."""
        self.errors.update({int(members[i]): error for i, error in other.errors.items()})
        self._notes += [(members[own], note) for own, note in other._notes]

    @property
    def messages(self) -> dict[int, str]:
        return {i: str(self.errors[i]) for i in sorted(self.errors)}

    def announce(self, labels: Sequence[Any], failing: str, working: int) -> None:
        """Gives one warning of each kind; or an error, if no `working` member is left."""
        if self.errors:
            first = min(self.errors)
            if len(self.errors) >= working:
                error = self.errors[first]
                error.add_note(f"That is for {_name(labels, first)}. No other member did better.")
                raise error
            warn(
                f"{_counted(labels, sorted(self.errors))} {failing}. For {_name(labels, first)}: "
                f"{self.errors[first]}",
                IncompleteWarning,
            )
        kinds: dict[str, tuple[set[int], Note]] = {}
        for members, note in sorted(self._notes, key=lambda pair: (pair[0][0], pair[1].line)):
            if left := set(members.tolist()).difference(self.errors):
                kinds.setdefault(note.line, (set(), note))[0].update(left)
        for about, note in kinds.values():
            where = _counted(labels, sorted(about))
            warn(f"in {where}; in the first, {note.message}", note.category)


def _name(labels: Sequence[Any], i: int) -> str:
    return repr(labels[i]) if isinstance(labels[i], str) else label(labels[i])


def _counted(labels: Sequence[Any], members: list[int]) -> str:
    listed = [_name(labels, i) for i in members[:_LISTED]] + ["..."] * (len(members) > _LISTED)
    return f"{len(members)} of {len(labels)} members ({', '.join(listed)})"
