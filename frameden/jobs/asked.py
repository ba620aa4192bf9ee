"""The settings that a result was asked for with, so that `--skip-existing` can tell when they have changed.

They are not in the result's bytes, since different settings may rightly give the same file. They are in its report,
and in an extended attribute of the file where the system has those.
"""

import contextlib
import json
import os
import sys
from pathlib import Path
from typing import Any

from frameden.findings import Finding
from frameden.images.atomic import real_path
from frameden.images.companions import file_and_extension
from frameden.images.marks import digest_of
from frameden.jobs.destinations import Job, report_beside
from frameden.report.folder import result_described
from frameden.report.summary import earlier_report
from frameden.spec.loading import spec_to_mapping
from frameden.spec.model import Spec

Asked = dict[str, Any]
"""By dotted key, those that differ from their defaults."""
_ATTRIBUTE = "user.frameden.asked"


def asked_for(spec: Spec, dtype: str | None) -> Asked:
    """A file stands for its content: its name may be private, and may change."""
    given = _flat(spec_to_mapping(spec.with_paths(lambda name: digest_of(file_and_extension(name)[0])[:16])))
    usual = _flat(spec_to_mapping(Spec()))
    return {key: value for key, value in (given | {"dtype": dtype}).items() if value != usual.get(key)}


def attach(image: Path, asked: Asked) -> None:
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.setxattr(image, _ATTRIBUTE, json.dumps(asked).encode())


def other_settings(job: Job, asked: Asked) -> tuple[Finding, ...]:
    """A warning, if the job's result is known to have been made otherwise."""
    earlier = _recorded(job.output)
    if not isinstance(earlier, dict) or earlier == asked:
        return ()
    keys = ", ".join(key for key in earlier | asked if earlier.get(key) != asked.get(key))
    text = f"{job.output} was made with other settings ({keys}): run without --skip-existing to make it again"
    return (Finding("other-settings", text),)


def _recorded(output: Path) -> object:
    if sys.platform == "linux":
        with contextlib.suppress(OSError, ValueError):
            return json.loads(os.getxattr(output, _ATTRIBUTE))
    folder = real_path(report_beside(output))
    return earlier_report(folder / "report.json").get("asked") if result_described(folder) == output.name else None


def _flat(mapping: dict[str, Any]) -> Asked:
    sections = ((name, one if isinstance(one, dict) else {"": one}) for name, one in mapping.items())
    return {f"{name}.{key}".rstrip("."): value for name, keys in sections for key, value in keys.items()}
