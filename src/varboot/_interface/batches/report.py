"""Collects the errors and warnings of a batch's members, and reports each kind once."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from varboot._core.base import IncompleteWarning, Integers, warn
from varboot._core.base.caution import Note, noted
from varboot._core.display.text import label

_LISTED = 3  # how many members a message names


class Report:
    """Errors by member, and warnings by the line that gave them. Threads may share one."""

    def __init__(self) -> None:
        self.errors: dict[int, ValueError] = {}
        self._notes: list[tuple[Integers, Note]] = []  # each with the members that it is about

    def attempt(self, task: Callable[[Integers], object], members: Integers) -> None:
        """Runs `task(members)`, and records its warnings.

        If it raises a `ValueError`, it is run again on each half of the members, and so on down
        to the single members at fault, whose errors are recorded.
        """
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
        if len(members) > 1:
            for half in np.array_split(members, 2):
                self.attempt(task, half)

    def add(self, other: "Report", members: Integers) -> None:
        """Merges in a report on only these `members`, in which they are numbered from 0."""
        self.errors.update({int(members[i]): error for i, error in other.errors.items()})
        self._notes += [(members[own], note) for own, note in other._notes]

    @property
    def messages(self) -> dict[int, str]:
        return {i: str(self.errors[i]) for i in sorted(self.errors)}

    def announce(self, labels: Sequence[Any], failing: str, working: int) -> None:
        """Gives one warning for all the failed members, and one for each other kind of warning.

        `failing` describes the failed members in the message. `working` is the number of members
        that were tried; if they all failed, the first one's error is raised instead.
        """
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
        # Warnings from one line of code are of one kind. Those of failed members are dropped.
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
    """Words such as "2 of 40 members ('FR', 'IT')"."""
    listed = [_name(labels, i) for i in members[:_LISTED]]
    if len(members) > _LISTED:
        listed.append("...")
    return f"{len(members)} of {len(labels)} members ({', '.join(listed)})"
