"""Every lesson runs, and its worked answers hold: they assert their own results."""

import json
import os
from importlib import import_module
from pathlib import Path

import pytest

LESSONS = sorted(Path(__file__).parent.parent.glob("notebooks/*.ipynb"))
each_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.stem)


@each_lesson
def test_is_complete_and_has_no_outputs(lesson):
    notebook = json.loads(lesson.read_text(encoding="utf-8"))
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook["cells"])
    assert "widgets" not in notebook["metadata"]
    text = "".join("".join(cell["source"]) for cell in notebook["cells"])
    for part in "**Aim.**", "## The mathematics", "widgets.", "## Exercises", "## Worked answers":
        assert part in text


@each_lesson
def test_runs(lesson, tmp_path):
    is_required = os.environ.get("SOLVE_BVP_HP_BROWSER") == "required"
    nbclient = (import_module if is_required else pytest.importorskip)("nbclient")
    notebook = import_module("nbformat").read(lesson, as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    assert any("application/vnd.jupyter.widget-view+json" in o.get("data", {}) for o in outputs)
