"""Adds up the test cases in the given testlog.json files of Meson."""

import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

REPORT_OPTIONS = ("--gtest_output=xml:", "--junitxml=")


def reported_cases(command: list[str], build: Path) -> Counter[str]:
    """What a GoogleTest or pytest program wrote about its cases; nothing if it crashed."""
    counts: Counter[str] = Counter()
    reports = [build / word.removeprefix(option)
               for word in command for option in REPORT_OPTIONS if word.startswith(option)]
    for report in reports:
        if not report.is_file():
            continue
        for case in ElementTree.parse(report).iter("testcase"):
            tags = {child.tag for child in case}
            if tags & {"failure", "error"}:
                counts["failed"] += 1
            elif "skipped" in tags or case.get("status") == "notrun":
                counts["skipped"] += 1
            else:
                counts["passed"] += 1
        report.unlink()  # A later run that crashes must not be counted by it.
    return counts


def cases(test: dict[str, Any], build: Path) -> Counter[str]:
    outcome = {"OK": "passed", "EXPECTEDFAIL": "passed", "SKIP": "skipped"}.get(
        test["result"], "failed")
    counts = reported_cases(test["command"], build)
    # A sanitizer can fail a program after its last case has passed.
    if not counts or (outcome == "failed" and not counts["failed"]):
        counts[outcome] += 1
    return counts


def main() -> int:
    total: Counter[str] = Counter()
    for log in map(Path, sys.argv[1:]):
        lines = log.read_text().splitlines() if log.is_file() else []
        if not lines:
            print(f"{log} records no test, which counts as a failure")
            total["failed"] += 1
        for line in lines:
            total += cases(json.loads(line), log.parent.parent)
    skipped = f", {total['skipped']} skipped" if total["skipped"] else ""
    print(f"{total['passed']} passed, {total['failed']} failed{skipped}")
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
