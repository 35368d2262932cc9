"""The examples in docstrings run in a scratch folder, with the package imported."""

import pytest

import mpicpd


@pytest.fixture(autouse=True)
def _examples(doctest_namespace, tmp_path, monkeypatch):
    doctest_namespace["mpicpd"] = mpicpd
    monkeypatch.chdir(tmp_path)
