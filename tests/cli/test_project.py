import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from spacy_statnlp.resources import sample_path

CHECKOUT = Path(__file__).parents[2]


def test_the_project_fetches_trains_evaluates_and_packages(tmp_path):
    treebank, project = tmp_path / "repositories" / "UD_English-Sample", tmp_path / "project"
    treebank.mkdir(parents=True)
    shutil.copy(sample_path("dev.conllu"), treebank / "en_sample-ud-train.conllu")
    shutil.copy(sample_path("dev.conllu"), treebank / "en_sample-ud-test.conllu")
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init", "-q", "-b", "master"], ["add", "."], [*identity, "commit", "-q", "-m", "Add data"]):
        subprocess.run(["git", *command], cwd=treebank, check=True)
    for folder in ("configs", "scripts"):
        shutil.copytree(CHECKOUT / folder, project / folder)
    shutil.copy(CHECKOUT / "project.yml", project)

    variables = ["--vars.treebank", treebank.name, "--vars.repositories", treebank.parent.as_uri()]
    environment = {**os.environ, "SPACY_CONFIG_OVERRIDES": "--training.max_epochs 3"}
    for command in (["assets"], ["run", "all"]):
        subprocess.run(
            [sys.executable, "-m", "spacy", "project", *command, ".", *variables],
            cwd=project,
            env=environment,
            check=True,
        )

    metrics = json.loads((project / "training" / treebank.name / "fast" / "metrics.json").read_text())
    assert metrics["dep_las"] > 0.6
    package = project / "packages" / "en_ud_fast-1.0.0"
    assert list(package.glob("dist/*.tar.gz"))
    assert "spacy-statnlp" in (package / "meta.json").read_text().replace("_", "-")
