"""Prose as features: TF-IDF, and the texts that are most alike."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ... import checks
from ...arrays import Array, highest
from ...errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

MOST_SIMILARITIES = 4_000_000  # Held at once while neighbours are found.
DIGITS = 12  # Similarities that agree to so many differ only by rounding.


def word_weights(texts: list[str]) -> csr_matrix:
    """Return the TF-IDF of the texts, with sublinear counts and unit rows, as a sparse matrix of texts by words.

    A last column marks the texts that share no word with any other, such as empty ones. So those are each other's
    neighbours, and do not take on the labels of the first rows.
    """
    from scipy.sparse import csr_matrix, hstack
    from sklearn.feature_extraction.text import TfidfVectorizer

    vectorizer = TfidfVectorizer(sublinear_tf=True, stop_words="english")
    if not any(map(vectorizer.build_analyzer(), texts)):
        raise InputError("data has no words in its features: give columns of prose, or of numbers")
    weights = vectorizer.fit_transform(texts)
    is_shared = weights.getnnz(axis=0) > 1
    is_apart = weights[:, is_shared].getnnz(axis=1) == 0
    return hstack([weights, csr_matrix(is_apart[:, None])], format="csr")


def most_alike(weights: csr_matrix, k: int) -> Array:
    """Return each text's k most alike others by cosine, nearest first, with shape (texts, k). Ties go to the lowest."""
    from sklearn.utils import gen_batches

    n_texts = weights.shape[0]
    checks.room_for("the table of neighbours", n_texts * k, 32)
    by_word = weights.T.tocsr()
    nearest = np.empty((n_texts, k), int)
    for batch in gen_batches(n_texts, max(1, MOST_SIMILARITIES // n_texts)):
        for text, similarities in enumerate((weights[batch] @ by_word).toarray(), batch.start):
            nearest[text] = _highest_others(similarities, text, k)
    return nearest


def most_alike_to(weights: csr_matrix, text: int, k: int) -> Array:
    """Return one row of `most_alike`."""
    return _highest_others(weights @ weights[text].toarray()[0], text, k)


def _highest_others(similarities: Array, text: int, k: int) -> Array:
    rounded = similarities.round(DIGITS)
    rounded[text] = -1
    chosen = highest(rounded, k)
    return np.asarray(chosen[np.argsort(-rounded[chosen], kind="stable")])


def two_axes(weights: csr_matrix) -> Array:
    """Return where a picture draws each text, with shape (texts, 2). The search does not read this."""
    from sklearn.utils.extmath import randomized_svd

    directions, lengths, _ = randomized_svd(weights, 2, random_state=0)
    return np.asarray(directions * lengths)
