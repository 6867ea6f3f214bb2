"""Read one dropped file as `publish` would, with its folder's rules in the place of flags."""

import warnings
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from producers.batch import Batch, checked
from producers.inbox import names
from producers.inbox.rules import FileRules
from restrike.model.inputs import Input
from restrike.model.refusal import Refusal


class Contents(NamedTuple):
    inputs: list[Input]
    remarks: list[str]  # what `publish` would have said on standard error
    left_out: str  # what the file has that could not be read, if anything


def read_file(path: Path, name: PurePosixPath, rules: FileRules, at: datetime) -> Contents:
    """`name` is the one that it was dropped under, and `at` is when. Raises `Refusal`."""

    def named(text: object) -> str:
        return str(text).replace(str(path), str(name))

    batch = Batch(rules.options_for(name), at, named_day=names.day_of(name))
    remarks: list[object] = []
    with warnings.catch_warnings(record=True, action="always") as doubts:
        try:
            inputs = [*checked(batch.inputs([path]), None), *batch.manifests()]
            for remark in batch.remarks():  # one at a time, as a refusal may refer to them
                remarks.append(remark)
        except Refusal as refusal:
            raise Refusal(refusal.reason, "\n  ".join(map(named, [*remarks, refusal]))) from None
    remarks += (each.message for each in doubts or ())
    return Contents(inputs, list(dict.fromkeys(map(named, remarks))), batch.left_out())
