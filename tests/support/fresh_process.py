"""Runs a pipeline in a process that has imported spaCy and nothing of ours, so this module imports nothing of ours."""

import multiprocessing
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor

import spacy


def in_fresh_process(function, *arguments):
    # A fork server imports spaCy once for all tests. Its children inherit nothing else, just as under spawn.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["spacy", "spacy.lang.en"])
    with ProcessPoolExecutor(1, context) as pool:
        return pool.submit(function, *arguments).result()


def load_and_pipe(path, texts, start_method):
    assert "spacy_statnlp" not in sys.modules
    multiprocessing.set_start_method(start_method, force=True)
    return [doc.to_bytes() for doc in spacy.load(path).pipe(texts, n_process=2, batch_size=1)]


def unpickle_and_pipe(pickled, texts):
    return [doc.to_bytes() for doc in pickle.loads(pickled).pipe(texts)]
