"""Adds up the test cases in the given testlog.json files of Meson."""

import json
import re
import sys
from collections import Counter
from pathlib import Path
from typing import Any

GTEST_CASE = re.compile(r"^\[ +(OK|FAILED|SKIPPED) +\] .* \(\d+ ms\)$", re.MULTILINE)
PYTEST_SUMMARY = re.compile(r"^\d+ \w+(?:, \d+ \w+)* in [\d.]+s", re.MULTILINE)
OUTCOMES = {"ok": "passed", "passed": "passed", "skip": "skipped", "skipped": "skipped",
            "failed": "failed", "error": "failed", "errors": "failed"}


def reported_cases(output: str) -> Counter[str]:
    """What a GoogleTest or pytest program printed about its cases."""
    counts = Counter(OUTCOMES[word.lower()] for word in GTEST_CASE.findall(output))
    for summary in PYTEST_SUMMARY.findall(output):
        for count, word in re.findall(r"(\d+) (\w+)", summary):
            if word in OUTCOMES:
                counts[OUTCOMES[word]] += int(count)
    return counts


def cases(test: dict[str, Any]) -> Counter[str]:
    outcome = OUTCOMES.get(test["result"].lower(), "failed")
    counts = reported_cases(test.get("stdout", ""))
    # A crash reports no failed case, and nor does a sanitizer at exit.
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
            total += cases(json.loads(line))
    skipped = f", {total['skipped']} skipped" if total["skipped"] else ""
    print(f"{total['passed']} passed, {total['failed']} failed{skipped}")
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
