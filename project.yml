title: "Train a Universal Dependencies pipeline"
description: >
  Fetches a public UD treebank, then trains, evaluates and packages a pipeline. Run `spacy project assets` and then
  `spacy project run all`. For another treebank change `vars`, here or with `. --vars.treebank NAME` after both commands.

vars:
  treebank: "UD_English-EWT"
  lang: "en"
  config: "fast"
  repositories: "https://github.com/UniversalDependencies"
  branch: "master"
  version: "1.0.0"

directories: ["assets", "training", "packages"]

assets:
  - dest: "assets/${vars.treebank}"
    description: "The treebank. Its licence also governs the models trained on it."
    git:
      repo: "${vars.repositories}/${vars.treebank}"
      branch: "${vars.branch}"
      path: ""

workflows:
  all: ["convert", "train", "evaluate", "package"]

commands:
  - name: "convert"
    help: "Convert the treebank's splits to .spacy files."
    script:
      - "python scripts/convert_treebank.py assets/${vars.treebank} training/${vars.treebank}"
    deps: ["assets/${vars.treebank}"]
    outputs:
      - "training/${vars.treebank}/train.spacy"
      - "training/${vars.treebank}/dev.spacy"
      - "training/${vars.treebank}/test.spacy"

  - name: "train"
    help: "Train the pipeline."
    script:
      - >-
        python -m spacy train configs/${vars.config}.cfg --nlp.lang ${vars.lang}
        --paths.train training/${vars.treebank}/train.spacy --paths.dev training/${vars.treebank}/dev.spacy
        --output training/${vars.treebank}/${vars.config}
    deps:
      - "configs/${vars.config}.cfg"
      - "training/${vars.treebank}/train.spacy"
      - "training/${vars.treebank}/dev.spacy"
    outputs: ["training/${vars.treebank}/${vars.config}/model-best"]

  - name: "evaluate"
    help: "Score the pipeline on the test split, from raw text."
    script:
      - >-
        python -m spacy evaluate training/${vars.treebank}/${vars.config}/model-best
        training/${vars.treebank}/test.spacy --output training/${vars.treebank}/${vars.config}/metrics.json
    deps: ["training/${vars.treebank}/${vars.config}/model-best", "training/${vars.treebank}/test.spacy"]
    outputs: ["training/${vars.treebank}/${vars.config}/metrics.json"]

  - name: "package"
    help: "Make the pipeline an installable package."
    script:
      - >-
        python -m spacy package training/${vars.treebank}/${vars.config}/model-best packages
        --name ud_${vars.config} --version ${vars.version} --build sdist --force
    deps: ["training/${vars.treebank}/${vars.config}/model-best"]
    outputs_no_cache: ["packages/${vars.lang}_ud_${vars.config}-${vars.version}"]
